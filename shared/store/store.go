// Package store keeps a ledger in PostgreSQL. It stores a batch of records together with its duplicate keys,
// its debits and its chain's new head, or none of them, and it never changes a record. Any number of processes
// may share one database. Every stage calls it, as do cdrctl and the API.
//
// # Outside programs
//
// An outside program should use this package only to open a ledger and read it: [Open], [Store.Close], and
// the readers of records, rollups, files, invoices, balances, usage, status and pricing, with their filters
// and types. The types that a stage's own API takes or returns, such as [Action], [AdjustmentRequest],
// [ReRate] and [ParkedFilter], are for any caller too. The other packages that are meant for outside
// programs are cdr, chain, tap, audit (with proof) and rating (to quote a price).
//
// The names that write the ledger, or that serve only one stage, are marked as deprecated. Each says which
// stage or command to use instead. They go on working, and the project's own stages go on calling them.
// Their notices all begin "internal to the stages", and .golangci.yml passes over notices that begin so.
package store

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// minConnections is enough for every stage's parallel work. An export holds
// three at once, so a smaller pool could wait on itself.
const minConnections = 16

const connectTimeout = 10 * time.Second

// readBuffer is large enough to take, in one system call, all that the server sent while the last rows were being hashed.
const readBuffer = 128 << 10

// Store is a ledger's database. It is safe for concurrent use, and any number
// of processes may share the database.
type Store struct {
	handle
	pool    *pgxpool.Pool
	archive *objects.Locked // optional

	// partitioned is an hour known to have its partition, and the next month's.
	partitioned atomic.Int64
}

// handle lets internal packages run their own SQL. The alias keeps the embedded field unexported.
type handle = database.Handle

// Open returns a store on the PostgreSQL database at url. It connects when it is first used.
func Open(ctx context.Context, url string) (*Store, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The library's words may quote the URL, and with it a password.
		return nil, errors.New("not a database URL; write it like postgres://USER:PASSWORD@HOST/DATABASE")
	}
	cfg.MaxConns = max(cfg.MaxConns, minConnections)
	cfg.ConnConfig.RuntimeParams["client_encoding"] = "UTF8"
	cfg.ConnConfig.ConnectTimeout = cmp.Or(cfg.ConnConfig.ConnectTimeout, connectTimeout)
	cfg.MaxConnIdleTime = min(cfg.MaxConnIdleTime, time.Minute) // work comes in bursts, and connections are scarce
	cfg.ConnConfig.BuildFrontend = func(r io.Reader, w io.Writer) *pgproto3.Frontend {
		return pgproto3.NewFrontend(bufio.NewReaderSize(r, readBuffer), w)
	}
	cfg.AfterConnect = prepareSession
	pool, err := pgxpool.NewWithConfig(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Store{handle: database.NewHandle(pool), pool: pool}, nil
}

// prepareSession overrides the settings of the server that the ledger depends on:
//
//   - Without synchronous_commit, a crash could lose a committed record.
//   - Under a stricter isolation, a transaction that waited for its chain would miss what was committed meanwhile.
//   - A timeout on idle transactions would take a lock away from work in progress.
//   - Without keepalives, a machine that has vanished would keep its locks.
func prepareSession(ctx context.Context, conn *pgx.Conn) error {
	if encoding := conn.PgConn().ParameterStatus("server_encoding"); encoding != "UTF8" {
		return fmt.Errorf("the database's encoding is %s; create it with ENCODING 'UTF8'", encoding)
	}
	_, err := conn.Exec(ctx, `
		SET timezone = 'UTC';
		SET jit = off;
		SET idle_in_transaction_session_timeout = 0;
		SET tcp_keepalives_idle = 30;
		SET tcp_keepalives_interval = 10;
		SET tcp_keepalives_count = 3;
		SET default_transaction_isolation = 'read committed';
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`)
	return err
}

// Close closes the store's connections.
func (s *Store) Close() { s.pool.Close() }

// ErrRaced means that another transaction did conflicting work first, and
// this one changed nothing. Read the state again and retry.
var ErrRaced = database.ErrRaced

// SQLSTATE codes.
const (
	uniqueViolation       = "23505"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	lockNotAvailable      = "55P03"
	undefinedTable        = "42P01"
)

// rollBack ends tx if it is still open, even when ctx is done. If that fails,
// the connection is closed, which has the same effect.
func rollBack(ctx context.Context, tx pgx.Tx) { _ = tx.Rollback(ctx) }

// lock waits for the named lock, and holds it until tx ends.
func lock(ctx context.Context, tx pgx.Tx, name string) error {
	_, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended($1, 0))`, "cdr "+name)
	return err
}

// exclusively runs work while no other process holds the named lock. What work
// writes through the store is committed as it goes.
func (s *Store) exclusively(ctx context.Context, name string, work func() error) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := lock(ctx, tx, name); err != nil {
			return err
		}
		return work()
	})
}
