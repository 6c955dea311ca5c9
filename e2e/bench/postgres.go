package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
)

// The references here are PostgreSQL alone, on the very rows that the product stored.

const (
	rowsPerCopy        = 10_000
	singleTransactions = 10_000
)

// copyOut reads every row in COPY's binary format, its fastest, and drops it.
func (l *ledger) copyOut(ctx context.Context) measurement {
	return l.timed("COPY out", *receipts, func() spent {
		tag := must(l.conn.PgConn().CopyTo(ctx, io.Discard, "COPY (SELECT * FROM cdr.records) TO STDOUT (FORMAT binary)"))
		expect("rows copied out", int(tag.RowsAffected()), *receipts)
		return spent{}
	})
}

func (l *ledger) measureWriters(ctx context.Context, got *results) {
	batches := l.dumpBatches(ctx)
	got.copyIn = l.copyIn(ctx, batches, 1)
	got.copyInParallel = l.copyIn(ctx, batches, runtime.NumCPU())
	got.oneByOne = l.oneTransactionEach(ctx)
	if wanted("nats") {
		got.tessera = l.measureTessera(ctx)
	}
}

// batch names the files of one transaction's COPY input.
type batch struct{ keys, rows string }

// dumpBatches encodes the input beforehand, so that the reference pays for nothing but the database.
func (l *ledger) dumpBatches(ctx context.Context) (batches []batch) {
	dump := func(name, columns, where string) string {
		var data bytes.Buffer
		query := "SELECT " + columns + " FROM cdr.records WHERE " + where + " ORDER BY cdr_sequence"
		must(l.conn.PgConn().CopyTo(ctx, &data, "COPY ("+query+") TO STDOUT (FORMAT binary)"))
		path := l.path(fmt.Sprintf("%s/%s-%d", l.name, name, len(batches)))
		check(os.WriteFile(path, data.Bytes(), 0o600))
		return path
	}
	rows, _ := l.conn.Query(ctx, `
		SELECT format('operator_id = %L AND bucket_hour = %L AND cdr_sequence BETWEEN %s AND %s', operator_id, bucket_hour, first, first + $1 - 1)
		FROM cdr.rollups, generate_series(1, record_count, $1::bigint) AS first ORDER BY bucket_hour, first, operator_id`, rowsPerCopy)
	for _, where := range must(pgx.CollectRows(rows, pgx.RowTo[string])) {
		batches = append(batches, batch{dump("keys", keyColumns, where), dump("rows", "*", where)})
	}
	return batches
}

const keyColumns = "bucket_hour, cdr_sequence, message_id, source_event_id, cdr_id, operator_id"

// bareTables makes the references' empty tables. They have only the rows' primary key, and the two keys
// that find duplicates: the message's id and the event's. The ledger's tables have four more indexes.
func (l *ledger) bareTables(ctx context.Context) {
	must(l.conn.Exec(ctx, `
		DROP TABLE IF EXISTS bare_rows, bare_keys;
		CREATE TABLE bare_rows (LIKE cdr.records, PRIMARY KEY (operator_id, bucket_hour, cdr_sequence));
		CREATE TABLE bare_keys (LIKE cdr.receipt_keys, PRIMARY KEY (message_id), UNIQUE (source_event_id))`))
	l.settle(ctx)
}

// copyIn loads the batches into bare tables, one transaction each, over so many connections at once.
func (l *ledger) copyIn(ctx context.Context, batches []batch, connections int) measurement {
	l.bareTables(ctx)
	var group errgroup.Group
	m := l.timed(fmt.Sprintf("COPY in, %d at once", connections), *receipts, func() spent {
		for first := range connections {
			conn := l.connect(ctx)
			group.Go(func() (err error) {
				for i := first; i < len(batches) && err == nil; i += connections {
					err = pgx.BeginFunc(ctx, conn, batches[i].copyIn(ctx))
				}
				_ = conn.Close(ctx)
				return err
			})
		}
		check(group.Wait())
		return spent{}
	})
	expect("rows copied in", l.number(ctx, "SELECT count(*) FROM bare_rows"), *receipts)
	return m
}

func (b batch) copyIn(ctx context.Context) func(pgx.Tx) error {
	return func(tx pgx.Tx) error {
		if err := copyFile(ctx, tx, "bare_keys", b.keys); err != nil {
			return err
		}
		return copyFile(ctx, tx, "bare_rows", b.rows)
	}
}

func copyFile(ctx context.Context, tx pgx.Tx, table, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it is only read
	_, err = tx.Conn().PgConn().CopyFrom(ctx, bufio.NewReader(file), "COPY "+table+" FROM STDIN (FORMAT binary)")
	return err
}

// oneTransactionEach is the usual design: take the chain's head, insert, move the head, commit.
func (l *ledger) oneTransactionEach(ctx context.Context) measurement {
	must(l.conn.Exec(ctx, "CREATE TABLE bare_head AS SELECT 0::bigint AS records"))
	l.bareTables(ctx)
	n := min(*receipts, singleTransactions)
	rows, _ := l.conn.Query(ctx, "SELECT r::text, ("+keyColumns+")::text FROM cdr.records r LIMIT $1", n)
	inputs := must(pgx.CollectRows(rows, pgx.RowToStructByPos[struct{ Row, Keys string }]))
	return l.timed("one transaction a receipt", n, func() spent {
		for _, input := range inputs {
			check(pgx.BeginFunc(ctx, l.conn, func(tx pgx.Tx) error {
				must(tx.Exec(ctx, "SELECT FROM bare_head FOR UPDATE"))
				must(tx.Exec(ctx, "WITH input AS MATERIALIZED (SELECT $1::text::bare_keys AS k) INSERT INTO bare_keys SELECT (k).* FROM input", input.Keys))
				must(tx.Exec(ctx, "WITH input AS MATERIALIZED (SELECT $1::text::bare_rows AS r) INSERT INTO bare_rows SELECT (r).* FROM input", input.Row))
				_, err := tx.Exec(ctx, "UPDATE bare_head SET records = records + 1")
				return err
			}))
		}
		return spent{}
	})
}
