// Package store holds all of the system's SQL.
package store

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// minConnections is enough for every stage's parallel work. An export holds
// three at once, so a smaller pool could wait on itself.
const minConnections = 16

// Store is a ledger's database. It is safe for concurrent use, and any number
// of processes may share the database.
type Store struct {
	pool *pgxpool.Pool

	// partitioned is an hour known to have its partition, and the next month's.
	partitioned atomic.Int64
}

// Open connects to the PostgreSQL database at url.
func Open(ctx context.Context, url string) (*Store, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, fmt.Errorf("database URL: %w", err)
	}
	cfg.MaxConns = max(cfg.MaxConns, minConnections)
	cfg.ConnConfig.RuntimeParams["client_encoding"] = "UTF8"
	cfg.AfterConnect = prepareSession
	pool, err := pgxpool.NewWithConfig(ctx, cfg)
	if err == nil {
		if err = pool.Ping(ctx); err == nil {
			return &Store{pool: pool}, nil
		}
		pool.Close()
	}
	return nil, fmt.Errorf("connect to PostgreSQL: %w", err)
}

// prepareSession overrides the server defaults that would lose a committed
// record, or hide one from a transaction that waited for its chain.
func prepareSession(ctx context.Context, conn *pgx.Conn) error {
	if encoding := conn.PgConn().ParameterStatus("server_encoding"); encoding != "UTF8" {
		return fmt.Errorf("the database's encoding is %s; create it with ENCODING 'UTF8'", encoding)
	}
	_, err := conn.Exec(ctx, `
		SET timezone = 'UTC';
		SET jit = off;
		SET default_transaction_isolation = 'read committed';
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`)
	return err
}

// Close closes the store's connections.
func (s *Store) Close() { s.pool.Close() }

// ErrRaced means that another transaction did conflicting work first, and
// this one changed nothing. Read the state again and retry.
var ErrRaced = errors.New("another transaction got there first")

// SQLSTATE codes.
const (
	uniqueViolation       = "23505"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	undefinedTable        = "42P01"
)

func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}

// rollBack ends tx if it is still open, even when ctx is done. If that fails,
// the connection is closed, which has the same effect.
func rollBack(ctx context.Context, tx pgx.Tx) { _ = tx.Rollback(ctx) }

// collect runs a query of bounded size and scans each row.
func collect[T any](ctx context.Context, s *Store, scan func(pgx.CollectableRow) (T, error), sql string, args ...any) ([]T, error) {
	rows, _ := s.pool.Query(ctx, sql, args...) // rows carries the error
	return pgx.CollectRows(rows, scan)
}

// stream runs a query of any size and hands each row to visit.
func stream[T any](ctx context.Context, s *Store, scan func(pgx.CollectableRow) (T, error), visit func(T) error, sql string, args ...any) error {
	// Cancelling spares the reading of all that is left when visit gives up.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	rows, _ := s.pool.Query(ctx, sql, args...)
	defer rows.Close()
	for rows.Next() {
		value, err := scan(rows)
		if err == nil {
			err = visit(value)
		}
		if err != nil {
			cancel()
			return err
		}
	}
	return rows.Err()
}
