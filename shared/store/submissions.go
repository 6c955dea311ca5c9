package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// matchWindow is how far apart a receipt and its submission may be. Carriers use their ids again.
const matchWindow = `interval '7 days'`

// Submission is one part of a message, as it was handed to its operator.
//
// Deprecated: internal to the stages; use package intake, and give it submissions as input.
type Submission struct {
	MatchKey    string
	MessageID   cdr.MessageID
	SubmittedAt cdr.Instant // optional
	Payload     []byte      // encrypted
}

// holdSubmissions makes storing a submission and parking an orphan take turns.
// Otherwise each could miss the other, and the orphan would wait for ever.
func holdSubmissions(ctx context.Context, tx pgx.Tx, operator cdr.OperatorID) error {
	return database.AsRace(lock(ctx, tx, "submissions "+string(operator)))
}

// HoldSubmissions keeps the operator's new submissions out until the transaction ends.
//
// Deprecated: internal to the stages; use package intake, and give it submissions as input.
func (a *Append) HoldSubmissions(ctx context.Context) error {
	return holdSubmissions(ctx, a.tx, a.chain.Operator)
}

// AddSubmissions stores an operator's submissions and the notes, and returns how
// many orphans are due because of them. One that is stored already changes
// nothing. It may return [ErrRaced].
//
// Deprecated: internal to the stages; use package intake, and give it submissions as input.
func (s *Store) AddSubmissions(ctx context.Context, operator cdr.OperatorID, all []Submission, notes Notes) (due int64, err error) {
	keys := database.Column(all, func(s Submission) string { return s.MatchKey })
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := holdSubmissions(ctx, tx, operator); err != nil {
			return err
		}
		// The plan must suit how many orphans there are now, so none is kept.
		woken, err := tx.Exec(ctx, `
			UPDATE cdr.parked SET due = true
			WHERE outcome = 'orphaned' AND state = 'OPEN' AND operator_id = $1 AND match_key = ANY ($2)`,
			pgx.QueryExecModeCacheDescribe, operator, keys)
		if err != nil {
			return err
		}
		due = woken.RowsAffected()
		var batch pgx.Batch
		batch.Queue(`
			INSERT INTO cdr.submissions (operator_id, match_key, message_id, submitted_at, payload)
			SELECT $1, * FROM unnest($2::text[], $3::uuid[], $4::timestamptz[], $5::bytea[]) ON CONFLICT DO NOTHING`,
			operator, keys,
			database.Column(all, func(s Submission) [16]byte { return s.MessageID }),
			database.Column(all, func(s Submission) instantColumn { return instantColumn(s.SubmittedAt) }),
			database.Column(all, func(s Submission) []byte { return s.Payload }))
		return notes.write(ctx, tx, &batch)
	})
	if err != nil {
		return 0, fmt.Errorf("store the submissions of %s: %w", operator, database.AsRace(err))
	}
	return due, nil
}

// Wanted is what a bare receipt is matched by.
//
// Deprecated: internal to the stages; use package intake, and give it submissions as input.
type Wanted struct {
	MatchKey string
	At       cdr.Instant // optional
}

// Match returns, for each receipt of an operator, the newest submission of its
// id in the 7 days up to its time; failing that, the first in the 7 days after.
// One that has none gets the zero Submission.
//
// Deprecated: internal to the stages; use package intake, and give it submissions as input.
func (s *Store) Match(ctx context.Context, operator cdr.OperatorID, receipts []Wanted) ([]Submission, error) {
	rows, _ := s.pool.Query(ctx, selectMatches, matchArgs(operator, receipts)...)
	return scanMatches(rows, receipts)
}

// Match is [Store.Match] within the transaction.
//
// Deprecated: internal to the stages; use package intake, and give it submissions as input.
func (a *Append) Match(ctx context.Context, operator cdr.OperatorID, receipts []Wanted) ([]Submission, error) {
	rows, _ := a.tx.Query(ctx, selectMatches, matchArgs(operator, receipts)...)
	return scanMatches(rows, receipts)
}

// selectMatches counts a submission that is up to five minutes after the receipt as before it.
// A receipt's time may lack its seconds, and the carrier's clock may be a little behind.
const selectMatches = `
	SELECT place - 1, s.* FROM unnest($2::text[], $3::timestamptz[]) WITH ORDINALITY AS r (id, at, place), LATERAL (
		SELECT message_id, submitted_at, payload FROM cdr.submissions
		WHERE match_key = id AND operator_id = $1
		  AND (submitted_at BETWEEN at - ` + matchWindow + ` AND at + ` + matchWindow + `) IS NOT FALSE
		ORDER BY CASE WHEN submitted_at > at + interval '5 minutes' THEN submitted_at END NULLS FIRST,
		         coalesce(submitted_at, stored_at) DESC, message_id
		LIMIT 1) s`

func matchArgs(operator cdr.OperatorID, receipts []Wanted) []any {
	// No plan is kept: one made while the table was empty would scan it for each receipt.
	return []any{
		pgx.QueryExecModeCacheDescribe, operator, database.Column(receipts, func(w Wanted) string { return w.MatchKey }),
		database.Column(receipts, func(w Wanted) instantColumn { return instantColumn(w.At) }),
	}
}

func scanMatches(rows pgx.Rows, receipts []Wanted) ([]Submission, error) {
	matches := make([]Submission, len(receipts))
	var place int
	var found Submission
	columns := []any{&place, (*idColumn)(&found.MessageID), (*instantColumn)(&found.SubmittedAt), &found.Payload}
	_, err := pgx.ForEachRow(rows, columns, func() error {
		found.MatchKey = receipts[place].MatchKey
		matches[place] = found
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("match receipts with submissions: %w", err)
	}
	return matches, nil
}
