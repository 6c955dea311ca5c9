package submission

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Storing submissions and recording receipts take turns. Otherwise each could miss the other: an
// orphan would wait for ever, or a record would lack its account with no conflict to say so.
//
// Each operator has a lock. Whoever stores its submissions holds that alone. Whoever records shares
// all of them, since a receipt may draw on a submission to any operator.

// Version says how the stored submissions stand. It is another after any change that matching could see.
type Version struct {
	changes int64
	// Empty is set if none is stored, so that none need be looked for.
	Empty bool
}

// The index on stored_at answers at once, even while the table is full of deleted rows.
const selectVersion = `SELECT coalesce(sum(changes), 0)::bigint, (SELECT max(stored_at) FROM cdr.submissions) IS NULL FROM cdr.submission_changes`

// Current returns the version that is committed.
func Current(ctx context.Context, db database.Holder) (v Version, err error) {
	err = database.Of(ctx, db).QueryRow(ctx, selectVersion).Scan(&v.changes, &v.Empty)
	if err != nil {
		return v, fmt.Errorf("look at the submissions: %w", err)
	}
	return v, nil
}

// HoldToMatch keeps new submissions out until the transaction ends, and returns the version that then stands.
func HoldToMatch(ctx context.Context, db database.Holder, operators []cdr.OperatorID) (v Version, err error) {
	var batch pgx.Batch
	batch.Queue(`SELECT pg_advisory_xact_lock_shared(hashtextextended('cdr submissions ' || id, 0)) FROM unnest($1::text[]) AS id`, operators)
	batch.Queue(selectVersion).QueryRow(func(row pgx.Row) error { return row.Scan(&v.changes, &v.Empty) })
	err = database.Of(ctx, db).SendBatch(ctx, &batch).Close()
	if err != nil {
		return v, fmt.Errorf("hold the submissions: %w", database.AsRace(err))
	}
	return v, nil
}

// HoldToChange keeps receipts, and the operator's other submissions, out until the transaction ends.
func HoldToChange(ctx context.Context, db database.Holder, operator cdr.OperatorID) error {
	_, err := database.Of(ctx, db).Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('cdr submissions ' || $1, 0))`, operator)
	if err != nil {
		return fmt.Errorf("hold the submissions of %s: %w", operator, err)
	}
	return NoteChange(ctx, db, operator)
}

// NoteChange makes the version another, once the transaction commits.
func NoteChange(ctx context.Context, db database.Holder, operator cdr.OperatorID) error {
	_, err := database.Of(ctx, db).Exec(ctx, `
		INSERT INTO cdr.submission_changes AS c (operator_id, changes) VALUES ($1, 1)
		ON CONFLICT (operator_id) DO UPDATE SET changes = c.changes + 1`, operator)
	if err != nil {
		return fmt.Errorf("count a change of submissions: %w", err)
	}
	return nil
}
