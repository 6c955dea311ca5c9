package store

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// Append is a transaction that holds one operator's chain. It belongs to one
// goroutine, which must end it with Commit or Rollback. Nothing that it is
// given is stored before Commit.
type Append struct {
	handle
	tx     pgx.Tx
	chain  Chain
	closed []chain.ClosedHour
	rows   []*cdr.Row
	// originals are the rows that take their messages' duplicate keys, and replacements are the adjustments.
	originals    []*cdr.Row
	replacements []replacement
	debits       debits
	pending      pgx.Batch // is sent with the commit
}

// BeginAppend waits for the operator's chain and takes it.
func (s *Store) BeginAppend(ctx context.Context, operator cdr.OperatorID) (*Append, error) {
	tx, err := database.Of(ctx, s).Begin(ctx)
	if err != nil {
		return nil, fmt.Errorf("begin an append: %w", err)
	}
	// NO KEY lets rollups and exports, which refer to the chain, be written meanwhile.
	rows, _ := tx.Query(ctx, selectChains+` WHERE operator_id = $1 FOR NO KEY UPDATE`, operator)
	held, err := oneChain(rows, operator)
	if err == nil && held.Flaw != nil {
		err = fmt.Errorf("the head of %s's chain is damaged: %w", operator, held.Flaw)
	}
	if err != nil {
		rollBack(ctx, tx)
		return nil, err
	}
	return &Append{handle: database.NewHandle(tx), tx: tx, chain: held}, nil
}

// OpenHour returns the hour that the next row goes to.
func (a *Append) OpenHour() cdr.Hour { return a.chain.Head.Hour }

// End returns the place of the chain's newest row or, if its open hour has none, the place before that hour's first.
func (a *Append) End() cdr.Position {
	return cdr.Position{Hour: a.chain.Head.Hour, Sequence: a.chain.Head.Tree.Size()}
}

// Advance opens hour if it is later than the open one. See [Store.MakePartitions].
func (a *Append) Advance(hour cdr.Hour) { a.closed = a.chain.Head.Advance(hour, a.closed) }

// Add places row at the end of the open hour and hashes it. The caller must
// not change it afterwards.
func (a *Append) Add(row *cdr.Row) {
	a.chain.Head.Append(row)
	a.rows = append(a.rows, row)
	if history.IsRerouted(&row.Record) {
		history.QueueKey(&a.pending, &row.Record)
	} else {
		a.originals = append(a.originals, row)
	}
	a.debits.add(row.Hour, row, -row.Owed())
}

// ReceiptKeys is the part of the duplicate keys that a batch may meet.
type ReceiptKeys struct {
	Events   map[cdr.EventID]cdr.MessageID
	Messages map[cdr.MessageID]cdr.RecordID
}

// Add notes that the event made the record of the message.
func (k ReceiptKeys) Add(event cdr.EventID, message cdr.MessageID, record cdr.RecordID) {
	k.Events[event] = message
	k.Messages[message] = record
}

// RecordedKeys returns those of the rows' event and message ids that are
// recorded, in any chain. If another chain takes one of the rest before this
// transaction does, Commit returns [ErrRaced].
func (a *Append) RecordedKeys(ctx context.Context, rows []*cdr.Row) (ReceiptKeys, error) {
	return a.lookUp(ctx, database.Column(rows, func(r *cdr.Row) cdr.EventID { return r.SourceEventID }), database.Column(rows, func(r *cdr.Row) cdr.MessageID { return r.MessageID }))
}

// RecordedMessages is [Append.RecordedKeys] for message ids alone.
func (a *Append) RecordedMessages(ctx context.Context, messages []cdr.MessageID) (ReceiptKeys, error) {
	return a.lookUp(ctx, nil, messages)
}

func (a *Append) lookUp(ctx context.Context, events []cdr.EventID, messages []cdr.MessageID) (ReceiptKeys, error) {
	keys := ReceiptKeys{map[cdr.EventID]cdr.MessageID{}, map[cdr.MessageID]cdr.RecordID{}}
	// LIMIT pins the plan to one index probe an id. Left free, the planner
	// scans the table while it is small, and keeps that plan as it grows.
	found, _ := a.tx.Query(ctx, `
		SELECT k.* FROM unnest($1::uuid[]) AS id, LATERAL (
			SELECT source_event_id, message_id, cdr_id FROM cdr.receipt_keys WHERE source_event_id = id LIMIT 1) k
		UNION ALL
		SELECT k.* FROM unnest($2::uuid[]) AS id, LATERAL (
			SELECT source_event_id, message_id, cdr_id FROM cdr.receipt_keys WHERE message_id = id LIMIT 1) k`,
		database.IDs(events), database.IDs(messages))
	var event, message, record [16]byte
	_, err := pgx.ForEachRow(found, []any{&event, &message, &record}, func() error {
		keys.Add(event, message, record)
		return nil
	})
	if err != nil {
		return keys, fmt.Errorf("look up duplicate keys: %w", err)
	}
	return keys, nil
}

// Commit stores the rows, the chain's new head, the accounts' debits and the notes, or none of them.
// After an error other than [ErrRaced] it is unknown which; appending the same
// receipts again is safe, since those that were stored are then duplicates.
func (a *Append) Commit(ctx context.Context, notes Notes) error {
	if err := a.write(ctx, notes); err != nil {
		return fmt.Errorf("append to the chain of %s: %w", a.chain.Operator, database.AsRace(err))
	}
	return nil
}

// Rollback releases the chain. It does nothing after Commit.
func (a *Append) Rollback(ctx context.Context) { rollBack(ctx, a.tx) }

func (a *Append) write(ctx context.Context, notes Notes) error {
	// Keys go first: a race is then lost before the larger COPY.
	err := copyRows(ctx, a.tx, "cdr.receipt_keys", keyColumns, a.originals, writeKeys)
	if err == nil {
		err = copyRows(ctx, a.tx, "cdr.adjustment_keys", adjustmentKeyColumns, a.replacements, writeAdjustmentKey)
	}
	if database.SQLState(err) == uniqueViolation {
		return ErrRaced
	} else if err != nil {
		return err
	}
	if err := copyRows(ctx, a.tx, "cdr.records", recordColumns, a.rows, writeRow); err != nil {
		return err
	}

	batch := &a.pending
	for _, hour := range a.closed {
		batch.Queue(`INSERT INTO cdr.closed_hours (operator_id, bucket_hour, record_count, last_row_hash, bucket_root)
			VALUES ($1, $2, $3, $4, $5)`,
			a.chain.Operator, hourColumn(hour.Hour), hour.Records, hashColumn(hour.Last), hashColumn(hour.Root))
	}
	head := &a.chain.Head
	batch.Queue(`UPDATE cdr.chains SET open_hour = $2, record_count = $3, next_prev = $4, frontier = $5 WHERE operator_id = $1`,
		a.chain.Operator, hourColumn(head.Hour), head.Tree.Size(), hashColumn(head.Prev), head.Tree.Frontier())
	if notes.NewestReceipt > a.chain.NewestReceipt {
		batch.Queue(`UPDATE cdr.chains SET newest_receipt = $2 WHERE operator_id = $1`,
			a.chain.Operator, instantColumn(notes.NewestReceipt))
	}
	if err := notes.write(ctx, a.tx, batch); err != nil {
		return err
	}
	// Balances go last: chains share them, so they are held for as short a time as can be.
	if err := a.debits.write(ctx, a.tx, a.chain.Operator); err != nil {
		return err
	}
	return a.tx.Commit(ctx)
}

var copyBuffers = sync.Pool{New: func() any { return new(copyData) }}

func copyRows[Row any](ctx context.Context, tx pgx.Tx, table string, columns []string, rows []Row, write func(*copyData, Row)) error {
	if len(rows) == 0 {
		return nil
	}
	data := copyBuffers.Get().(*copyData)
	defer copyBuffers.Put(data)
	data.start()
	for i, row := range rows {
		if write(data, row); i == 0 { // the rest are much like it
			*data = slices.Grow(*data, len(*data)*len(rows))
		}
	}
	data.finish()
	_, err := tx.Conn().PgConn().CopyFrom(ctx, bytes.NewReader(*data),
		"COPY "+table+" ("+strings.Join(columns, ", ")+") FROM STDIN (FORMAT binary)")
	return err
}
