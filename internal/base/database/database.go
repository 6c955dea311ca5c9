// Package database lets the project's internal packages run their own SQL on the
// connections of a store, without the store showing those connections to outside programs.
// The store, intake and the packages under internal/ledger call it.
package database

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Querier is a pool of connections, or a transaction.
type Querier interface {
	Begin(ctx context.Context) (pgx.Tx, error)
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
	SendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults
	CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error)
}

// Handle is embedded in a store and in its transactions. It adds no exported name to them.
type Handle struct{ querier Querier }

// NewHandle returns the handle of a pool or a transaction.
func NewHandle(querier Querier) Handle { return Handle{querier} }

func (h Handle) heldQuerier() Querier { return h.querier }

// Holder is whatever embeds a [Handle].
type Holder interface{ heldQuerier() Querier }

type transactionKey struct{}

// Of returns the transaction that [InTransaction] has put in ctx, or else the holder's own querier.
func Of(ctx context.Context, holder Holder) Querier {
	if tx, within := ctx.Value(transactionKey{}).(pgx.Tx); within {
		return tx
	}
	return holder.heldQuerier()
}

// InTransaction commits all that work does through [Of], or none of it.
// A store's appends and notes join that transaction, so several chains can change at once.
// The context that work is given belongs to one goroutine.
func InTransaction(ctx context.Context, holder Holder, work func(context.Context) error) error {
	err := pgx.BeginFunc(ctx, Of(ctx, holder), func(tx pgx.Tx) error {
		return work(context.WithValue(ctx, transactionKey{}, tx))
	})
	return AsRace(err)
}

// ErrRaced means that another transaction did conflicting work first, and
// this one changed nothing. Read the state again and retry.
var ErrRaced = errors.New("another transaction got there first")

// AsRace turns a deadlock, which PostgreSQL ended by undoing this transaction, into [ErrRaced].
func AsRace(err error) error {
	const deadlockDetected = "40P01"
	if SQLState(err) == deadlockDetected {
		return ErrRaced
	}
	return err
}

// SQLState returns the code of an error from PostgreSQL, or "" for any other.
func SQLState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}

// PlanAfresh goes before the arguments of a statement whose plan must not be kept.
// A plan that was made while a table was empty would go on scanning it once it is large.
const PlanAfresh = pgx.QueryExecModeCacheDescribe
