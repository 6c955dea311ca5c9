// Package dbconn lends the connections of package store to SQL that lives under internal/.
// Whatever store exports must work for good, so it cannot hand them out itself.
package dbconn

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Conn is a pool or a transaction.
type Conn interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// Of returns the pool of a *store.Store, or the transaction of a *store.PricingChange.
// It panics on any other type. Package store sets it, and so it cannot name those types.
var Of func(holder any) Conn
