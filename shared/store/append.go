package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// Append is a transaction that holds one operator's chain. It belongs to one
// goroutine, which must end it with Commit or Rollback. Nothing that it is
// given is stored before Commit.
//
// Deprecated: internal to the stages; use package intake.
type Append struct {
	handle
	tx     pgx.Tx
	chain  Chain              // its head moves with each row that is added
	closed []chain.ClosedHour // the hours with rows that Advance has closed
	rows   []*cdr.Row         // all that were added, in order

	// originals are the rows that take their messages' duplicate keys.
	originals []*cdr.Row
	// replacements are the rows that are adjustments.
	replacements []replacement

	debits  debits
	pending pgx.Batch // is sent with the commit
}

// BeginAppend waits for the operator's chain and takes it.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) BeginAppend(ctx context.Context, operator cdr.OperatorID) (*Append, error) {
	tx, err := database.Of(ctx, s).Begin(ctx)
	if err != nil {
		return nil, fmt.Errorf("begin an append: %w", err)
	}
	held, err := holdChain(ctx, tx, operator)
	if err != nil {
		rollBack(ctx, tx)
		return nil, err
	}
	return &Append{handle: database.NewHandle(tx), tx: tx, chain: held}, nil
}

// holdChain waits for an operator's chain, and locks it until tx ends. It refuses a chain whose head is damaged.
func holdChain(ctx context.Context, tx pgx.Tx, operator cdr.OperatorID) (Chain, error) {
	// NO KEY lets rollups and exports, which refer to the chain, be written meanwhile.
	rows, _ := tx.Query(ctx, selectChains+` WHERE operator_id = $1 FOR NO KEY UPDATE`, operator)
	held, err := oneChain(rows, operator)
	if err != nil {
		return Chain{}, err
	}
	if held.Flaw != nil {
		return Chain{}, fmt.Errorf("the head of %s's chain is damaged: %w", operator, held.Flaw)
	}
	return held, nil
}

// OpenHour returns the hour that the next row goes to.
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) OpenHour() cdr.Hour { return a.chain.Head.Hour }

// End returns the position of the newest row in the open hour. If that hour has no row yet, the sequence is 0.
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) End() cdr.Position {
	return cdr.Position{Hour: a.chain.Head.Hour, Sequence: a.chain.Head.Tree.Size()}
}

// Advance opens hour if it is later than the open one. Call [Store.MakePartitions] for that hour first.
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) Advance(hour cdr.Hour) { a.closed = a.chain.Head.Advance(hour, a.closed) }

// Add places row at the end of the open hour and hashes it. The caller must
// not change it afterwards.
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) Add(row *cdr.Row) {
	a.chain.Head.Append(row)
	a.rows = append(a.rows, row)
	if history.IsRerouted(&row.Record) {
		// The message's first original has taken its duplicate keys, so this one gets a key of another kind.
		history.QueueKey(&a.pending, &row.Record)
	} else {
		a.originals = append(a.originals, row)
	}
	a.debits.add(row.Hour, row, -row.Owed())
}

// ReceiptKeys is the duplicate keys that concern one batch: the message that
// each event has recorded, and the record that each message has.
//
// Deprecated: internal to the stages; use package intake.
type ReceiptKeys struct {
	Events   map[cdr.EventID]cdr.MessageID
	Messages map[cdr.MessageID]cdr.RecordID
}

// Add notes that the event made the record of the message.
//
// Deprecated: internal to the stages; use package intake.
func (k ReceiptKeys) Add(event cdr.EventID, message cdr.MessageID, record cdr.RecordID) {
	k.Events[event] = message
	k.Messages[message] = record
}

// RecordedKeys returns those of the rows' event and message ids that are
// recorded, in any chain. If another chain records one of the other ids before
// this transaction does, Commit returns [ErrRaced].
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) RecordedKeys(ctx context.Context, rows []*cdr.Row) (ReceiptKeys, error) {
	events := database.Column(rows, func(r *cdr.Row) cdr.EventID { return r.SourceEventID })
	messages := database.Column(rows, func(r *cdr.Row) cdr.MessageID { return r.MessageID })
	return a.lookUpKeys(ctx, events, messages)
}

// RecordedMessages is [Append.RecordedKeys] for message ids alone.
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) RecordedMessages(ctx context.Context, messages []cdr.MessageID) (ReceiptKeys, error) {
	return a.lookUpKeys(ctx, nil, messages)
}

func (a *Append) lookUpKeys(ctx context.Context, events []cdr.EventID, messages []cdr.MessageID) (ReceiptKeys, error) {
	keys := ReceiptKeys{Events: map[cdr.EventID]cdr.MessageID{}, Messages: map[cdr.MessageID]cdr.RecordID{}}
	// LIMIT pins the plan to one index probe for each id. Left free, the planner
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
//
// After [ErrRaced], nothing is stored. After any other error, it is unknown whether all or nothing is.
// Appending the same receipts again is safe either way, since those that were stored are then duplicates.
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) Commit(ctx context.Context, notes Notes) error {
	if err := a.write(ctx, notes); err != nil {
		return fmt.Errorf("append to the chain of %s: %w", a.chain.Operator, database.AsRace(err))
	}
	return nil
}

// Rollback releases the chain. It does nothing after Commit.
//
// Deprecated: internal to the stages; use package intake.
func (a *Append) Rollback(ctx context.Context) { rollBack(ctx, a.tx) }

func (a *Append) write(ctx context.Context, notes Notes) error {
	// Keys go first: a race is then lost before the larger COPY.
	err := a.writeKeys(ctx)
	if database.SQLState(err) == uniqueViolation {
		return ErrRaced
	}
	if err != nil {
		return err
	}
	if err := copyRows(ctx, a.tx, "cdr.records", recordColumns, a.rows, writeRow); err != nil {
		return err
	}
	a.queueHead(notes.NewestReceipt)
	// This sends all that is pending, and not only the notes.
	if err := notes.write(ctx, a.tx, &a.pending); err != nil {
		return err
	}
	// Balances go last: chains share them, so they are held for as short a time as can be.
	if err := a.debits.write(ctx, a.tx, a.chain.Operator); err != nil {
		return err
	}
	return a.tx.Commit(ctx)
}

// writeKeys stores the unique keys that keep a message from being recorded twice, and a version from being replaced twice.
func (a *Append) writeKeys(ctx context.Context) error {
	if err := copyRows(ctx, a.tx, "cdr.receipt_keys", receiptKeyColumns, a.originals, writeReceiptKey); err != nil {
		return err
	}
	return copyRows(ctx, a.tx, "cdr.adjustment_keys", adjustmentKeyColumns, a.replacements, writeAdjustmentKey)
}

// queueHead adds the hours that were closed, and the chain's new head, to what is pending.
func (a *Append) queueHead(newestReceipt cdr.Instant) {
	operator := a.chain.Operator
	for _, hour := range a.closed {
		a.pending.Queue(`INSERT INTO cdr.closed_hours (operator_id, bucket_hour, record_count, last_row_hash, bucket_root)
			VALUES ($1, $2, $3, $4, $5)`,
			operator, hourColumn(hour.Hour), hour.Records, hashColumn(hour.Last), hashColumn(hour.Root))
	}
	head := &a.chain.Head
	a.pending.Queue(`UPDATE cdr.chains SET open_hour = $2, record_count = $3, next_prev = $4, frontier = $5 WHERE operator_id = $1`,
		operator, hourColumn(head.Hour), head.Tree.Size(), hashColumn(head.Prev), head.Tree.Frontier())
	if newestReceipt > a.chain.NewestReceipt {
		a.pending.Queue(`UPDATE cdr.chains SET newest_receipt = $2 WHERE operator_id = $1`, operator, instantColumn(newestReceipt))
	}
}
