package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Notes is what a batch of receipts leaves besides records.
type Notes struct {
	Counts map[CountKey]int64
	Parked []Parked
	// NewestReceipt is the batch's latest event time. Only an [Append] keeps it.
	NewestReceipt cdr.Instant
}

// CountKey is what receipts are counted by.
type CountKey struct {
	Hour     cdr.Hour
	Operator cdr.OperatorID // empty if unknown
	Outcome  cdr.Outcome
	Word     string // the carrier's state, for [cdr.NotFinal]
}

// Parked is input that made no record and is kept: quarantined, or orphaned.
// The same fingerprint with the same outcome is stored once.
type Parked struct {
	Outcome  cdr.Outcome    `json:"outcome"`
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	Source   string         `json:"source"`
	Line     int64          `json:"line,omitzero"`
	Reason   string         `json:"reason"` // a code, such as INVALID_FIELD
	Detail   string         `json:"detail"` // the field and the remedy; never the value

	Fingerprint cdr.Hash `json:"-"`
	Payload     []byte   `json:"-"` // encrypted
}

// Note stores the notes of receipts that reach no chain.
func (s *Store) Note(ctx context.Context, notes Notes) error {
	var batch pgx.Batch // a batch is one transaction
	notes.queue(&batch)
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("store the receipts that made no record: %w", err)
	}
	return nil
}

// queue writes in sorted order, so that two batches cannot deadlock.
func (n Notes) queue(batch *pgx.Batch) {
	slices.SortStableFunc(n.Parked, func(a, b Parked) int { return slices.Compare(a.Fingerprint[:], b.Fingerprint[:]) })
	for _, p := range n.Parked {
		batch.Queue(`
			INSERT INTO cdr.parked_receipts (parked_id, fingerprint, outcome, operator_id, source, line, reason, detail, payload)
			VALUES ($1, $2, $3, nullif($4, ''), $5, nullif($6::bigint, 0), $7, $8, $9) ON CONFLICT DO NOTHING`,
			cdr.NewID(), hashColumn(p.Fingerprint), p.Outcome, p.Operator, p.Source, p.Line, p.Reason, p.Detail, p.Payload)
	}
	for _, key := range slices.SortedFunc(maps.Keys(n.Counts), compareCountKeys) {
		batch.Queue(`
			INSERT INTO cdr.intake_counts AS c (hour, operator_id, outcome, word, receipts) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (hour, operator_id, outcome, word) DO UPDATE SET receipts = c.receipts + excluded.receipts`,
			hourColumn(key.Hour), key.Operator, key.Outcome, key.Word, n.Counts[key])
	}
}

func compareCountKeys(a, b CountKey) int {
	return cmp.Or(cmp.Compare(a.Hour, b.Hour), cmp.Compare(a.Operator, b.Operator),
		cmp.Compare(a.Outcome, b.Outcome), cmp.Compare(a.Word, b.Word))
}

// EachParked visits the parked input with the given outcome, by source and line.
func (s *Store) EachParked(ctx context.Context, outcome cdr.Outcome, visit func(Parked) error) error {
	return stream(ctx, s, func(row pgx.CollectableRow) (p Parked, err error) {
		err = row.Scan(&p.Outcome, &p.Operator, &p.Source, &p.Line, &p.Reason, &p.Detail, (*hashColumn)(&p.Fingerprint), &p.Payload)
		return p, err
	}, visit, `
		SELECT outcome, coalesce(operator_id, ''), source, coalesce(line, 0), reason, detail, fingerprint, payload
		FROM cdr.parked_receipts WHERE outcome = $1 ORDER BY source, line, parked_id`, outcome)
}
