package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Notes is what a batch of input leaves besides records and submissions.
//
// Deprecated: internal to the stages; use package intake.
type Notes struct {
	// Counts counts the batch's receipts. It leaves out those in Parked, which are counted as they are stored.
	Counts map[CountKey]int64
	Parked []Parked
	// Resolved is the parked entries that the batch has given another outcome.
	Resolved []cdr.ParkedID
	// Audit is the id of the audit entry, if a person asked for those entries to be taken again.
	Audit [16]byte
	// ResolvedAs has the record that each resolved entry made or repeats, if there is one.
	ResolvedAs map[cdr.ParkedID]cdr.RecordID
	// Events need only their Type, Subject and Data.
	Events []Event
	// NewestReceipt is the batch's latest event time. Only an [Append] keeps it.
	NewestReceipt cdr.Instant
}

// CountKey is what receipts are counted by.
//
// Deprecated: internal to the stages; use package intake.
type CountKey struct {
	Hour     cdr.Hour
	Operator cdr.OperatorID // empty if unknown
	// Counted is [Received], [cdr.Duplicate] or [cdr.NotFinal]. It is [cdr.Recorded]
	// only for a receipt that was recorded as a correction: originals are counted from the ledger.
	Counted cdr.Outcome
	Word    string // the carrier's state, for [cdr.NotFinal]
}

// Received counts a receipt of any outcome.
//
// Deprecated: internal to the stages; use package intake.
const Received cdr.Outcome = "received"

// Note stores the notes of input that reaches no chain. It may return [ErrRaced].
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) Note(ctx context.Context, notes Notes) error {
	err := pgx.BeginFunc(ctx, database.Of(ctx, s), func(tx pgx.Tx) error {
		return notes.write(ctx, tx, new(pgx.Batch))
	})
	if err != nil {
		return fmt.Errorf("store the input that made no record: %w", database.AsRace(err))
	}
	return nil
}

// write adds the notes to batch and sends it. The counters are updated in sorted
// order, so that two transactions seldom deadlock on them.
func (n Notes) write(ctx context.Context, tx pgx.Tx, batch *pgx.Batch) error {
	counts := map[CountKey]int64{}
	maps.Copy(counts, n.Counts)
	if err := park(ctx, tx, n.Parked, counts); err != nil {
		return err
	}
	if len(n.Resolved) > 0 {
		batch.Queue(`
			UPDATE cdr.parked SET state = 'RESOLVED', audit_id = $2, resolved_at = clock_timestamp(),
			                      resolved_cdr_id = nullif(record, `+nilUUID+`)
			FROM unnest($1::uuid[], $3::uuid[]) AS r (entry, record) WHERE parked_id = entry AND state = 'OPEN'`,
			database.IDs(n.Resolved), idColumn(n.Audit),
			database.Column(n.Resolved, func(id cdr.ParkedID) [16]byte { return n.ResolvedAs[id] }))
	}
	for _, key := range slices.SortedFunc(maps.Keys(counts), compareCountKeys) {
		batch.Queue(`
			INSERT INTO cdr.intake_counts AS c (hour, operator_id, counted, word, receipts) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (hour, operator_id, counted, word) DO UPDATE SET receipts = c.receipts + excluded.receipts`,
			hourColumn(key.Hour), key.Operator, key.Counted, key.Word, counts[key])
	}
	if events := n.Events; len(events) > 0 {
		batch.Queue(`
			INSERT INTO cdr.outbox (traceparent, event_id, event_type, subject, data)
			SELECT $1, * FROM unnest($2::uuid[], $3::text[], $4::text[], $5::text[]::json[])`, trace.Parent(ctx),
			database.Column(events, func(Event) [16]byte { return cdr.NewID() }),
			database.Column(events, func(e Event) string { return string(e.Type) }),
			database.Column(events, func(e Event) string { return e.Subject }),
			database.Column(events, func(e Event) string { return string(e.Data) }))
	}
	return tx.SendBatch(ctx, batch).Close()
}

func compareCountKeys(a, b CountKey) int {
	return cmp.Or(cmp.Compare(a.Hour, b.Hour), cmp.Compare(a.Operator, b.Operator),
		cmp.Compare(a.Counted, b.Counted), cmp.Compare(a.Word, b.Word))
}

// park stores input that could not be taken. Input that has an entry already only adds to that entry's times.
//
// It adds each receipt to counts as received, under the hour and operator of its entry.
// If that entry has been resolved meanwhile, the receipt also counts as a duplicate.
func park(ctx context.Context, tx pgx.Tx, parked []Parked, counts map[CountKey]int64) error {
	if len(parked) == 0 {
		return nil
	}
	rows, _ := tx.Query(ctx, `
		WITH input AS (
			SELECT DISTINCT ON (fingerprint, outcome, is_submission)
			       *, count(*) OVER (PARTITION BY fingerprint, outcome, is_submission) AS times
			FROM unnest($1::uuid[], $2::bytea[], $3::text[], $4::boolean[], $5::text[], $6::timestamptz[],
			            $7::text[], $8::text[], $9::bigint[], $10::text[], $11::text[], $12::bytea[])
			     AS i (parked_id, fingerprint, outcome, is_submission, operator_id, hour, match_key, source, line, reason, detail, payload)
			ORDER BY fingerprint, outcome, is_submission, line
		), entry AS (
			INSERT INTO cdr.parked AS p
				(parked_id, fingerprint, outcome, is_submission, operator_id, hour, match_key, source, line, reason, detail, payload, times)
			SELECT * FROM input
			ON CONFLICT (fingerprint, outcome, is_submission) DO UPDATE SET times = p.times + excluded.times
			RETURNING fingerprint, outcome, is_submission, operator_id, hour, state
		)
		SELECT entry.hour, entry.operator_id, state = 'RESOLVED', sum(times)::bigint
		FROM entry JOIN input USING (fingerprint, outcome, is_submission) WHERE NOT is_submission GROUP BY 1, 2, 3`,
		database.Column(parked, func(Parked) [16]byte { return cdr.NewID() }),
		database.Column(parked, func(p Parked) []byte { return p.Fingerprint[:] }),
		database.Column(parked, func(p Parked) string { return string(p.Outcome) }),
		database.Column(parked, func(p Parked) bool { return p.Submission }),
		database.Column(parked, func(p Parked) string { return string(p.Operator) }),
		database.Column(parked, func(p Parked) hourColumn { return hourColumn(p.Hour) }),
		database.Column(parked, func(p Parked) string { return p.MatchKey }),
		database.Column(parked, func(p Parked) string { return p.Source }),
		database.Column(parked, func(p Parked) int64 { return p.Line }),
		database.Column(parked, func(p Parked) string { return p.Reason }),
		database.Column(parked, func(p Parked) string { return p.Detail }),
		database.Column(parked, func(p Parked) []byte { return p.Payload }))
	var key CountKey
	var resolved bool
	var times int64
	_, err := pgx.ForEachRow(rows, []any{(*hourColumn)(&key.Hour), &key.Operator, &resolved, &times}, func() error {
		key.Counted = Received
		counts[key] += times
		if resolved {
			key.Counted = cdr.Duplicate
			counts[key] += times
		}
		return nil
	})
	return err
}
