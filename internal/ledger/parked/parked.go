// Package parked changes the entries of quarantine and of the orphans while
// intake takes them again. Listing and closing them is the store's work.
package parked

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Claim takes those of the entries that are still open, until the transaction ends. They are then no longer due.
func Claim(ctx context.Context, db database.Holder, ids []cdr.ParkedID) (map[cdr.ParkedID]store.Parked, error) {
	claimed := map[cdr.ParkedID]store.Parked{}
	if len(ids) == 0 {
		return claimed, nil
	}
	var p store.Parked
	rows, _ := database.Of(ctx, db).Query(ctx, `
		UPDATE cdr.parked SET due = false WHERE parked_id = ANY ($1) AND state = 'OPEN'
		RETURNING parked_id, outcome, operator_id, hour, times, reason, detail, match_key`, database.PlanAfresh, database.IDs(ids))
	columns := []any{(*database.ID)(&p.ID), &p.Outcome, &p.Operator, (*database.Hour)(&p.Hour), &p.Times, &p.Reason, &p.Detail, &p.MatchKey}
	_, err := pgx.ForEachRow(rows, columns, func() error {
		claimed[p.ID] = p
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("claim parked input: %w", database.AsRace(err))
	}
	return claimed, nil
}

// Explain gives claimed entries the reason, detail and key that their last try found.
func Explain(ctx context.Context, db database.Holder, entries []store.Parked) error {
	if len(entries) == 0 {
		return nil
	}
	_, err := database.Of(ctx, db).Exec(ctx, `
		UPDATE cdr.parked SET reason = e.why, detail = e.remedy, match_key = e.key
		FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[]) AS e (id, why, remedy, key) WHERE parked_id = e.id`, database.PlanAfresh,
		database.Column(entries, func(p store.Parked) [16]byte { return p.ID }),
		database.Column(entries, func(p store.Parked) string { return p.Reason }),
		database.Column(entries, func(p store.Parked) string { return p.Detail }),
		database.Column(entries, func(p store.Parked) string { return p.MatchKey }))
	if err != nil {
		return fmt.Errorf("note why input stays parked: %w", database.AsRace(err))
	}
	return nil
}

// AnyWaiting reports whether any open entry could be mended by a submission.
func AnyWaiting(ctx context.Context, db database.Holder) (waiting bool, err error) {
	err = database.Of(ctx, db).QueryRow(ctx, `SELECT (SELECT min(match_key) FROM cdr.parked WHERE state = 'OPEN' AND match_key <> '') IS NOT NULL`).Scan(&waiting)
	if err != nil {
		return false, fmt.Errorf("look for waiting input: %w", err)
	}
	return waiting, nil
}

// Wake makes the open entries with any of the keys due, and returns how many there are.
// An operator's ids wake only its own entries. A message's key wakes those of any operator.
func Wake(ctx context.Context, db database.Holder, operator cdr.OperatorID, ids, messages []string) (int64, error) {
	woken, err := database.Of(ctx, db).Exec(ctx, `
		UPDATE cdr.parked SET due = true
		WHERE state = 'OPEN' AND match_key <> '' AND (operator_id = $1 AND match_key = ANY ($2) OR match_key = ANY ($3))`,
		database.PlanAfresh, operator, ids, messages)
	if err != nil {
		return 0, fmt.Errorf("wake parked input: %w", database.AsRace(err))
	}
	return woken.RowsAffected(), nil
}

// ResolvedBefore returns the places of those entries whose input has been in the same queue, and was resolved there.
func ResolvedBefore(ctx context.Context, db database.Holder, entries []store.Parked) ([]int, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	rows, _ := database.Of(ctx, db).Query(ctx, `
		SELECT place - 1 FROM unnest($1::bytea[], $2::text[], $3::boolean[]) WITH ORDINALITY AS e (print, queue, sent, place)
		WHERE (SELECT state FROM cdr.parked WHERE (fingerprint, outcome, is_submission) = (print, queue, sent)) = 'RESOLVED'`, database.PlanAfresh,
		database.Column(entries, func(p store.Parked) []byte { return p.Fingerprint[:] }),
		database.Column(entries, func(p store.Parked) string { return string(p.Outcome) }),
		database.Column(entries, func(p store.Parked) bool { return p.Submission }))
	places, err := pgx.CollectRows(rows, pgx.RowTo[int])
	if err != nil {
		return nil, fmt.Errorf("look up resolved input: %w", err)
	}
	return places, nil
}
