// Package submission stores what was handed to the operators, and finds it again
// for their receipts. It sees only encrypted content. Intake is its caller.
package submission

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Key is an operator's id for a submission, in the form in which it is stored. It is empty if the operator gave none.
type Key string

// Stored is one part of a message, or one attempt at it.
type Stored struct {
	Operator    cdr.OperatorID
	Key         Key
	Message     cdr.MessageID
	SubmittedAt cdr.Instant // optional
	StoredAt    cdr.Instant
	// Refused is set once the operator is known to have rejected it.
	Refused bool
	Payload []byte
}

// Add stores submissions that are not stored yet. Call [HoldToChange] first.
func Add(ctx context.Context, db database.Holder, all []*Stored) error {
	if len(all) == 0 {
		return nil
	}
	columns := []string{"operator_id", "match_key", "message_id", "submitted_at", "refused", "payload"}
	values := make([]any, 0, len(columns))
	_, err := database.Of(ctx, db).CopyFrom(ctx, pgx.Identifier{"cdr", "submissions"}, columns, pgx.CopyFromSlice(len(all), func(i int) ([]any, error) {
		s := all[i]
		return append(values, string(s.Operator), string(s.Key), (*database.ID)(&s.Message), (*database.Instant)(&s.SubmittedAt), s.Refused, s.Payload), nil
	}))
	if err != nil {
		return fmt.Errorf("store submissions: %w", err)
	}
	return nil
}

// Rewrite gives a stored submission its new content. Call [HoldToChange] first.
func Rewrite(ctx context.Context, db database.Holder, s *Stored) error {
	_, err := database.Of(ctx, db).Exec(ctx, `UPDATE cdr.submissions SET payload = $4 WHERE (match_key, operator_id, message_id) = ($1, $2, $3)`,
		s.Key, s.Operator, database.ID(s.Message), s.Payload)
	if err != nil {
		return fmt.Errorf("replace a submission: %w", err)
	}
	return nil
}

// MarkRefused notes that the operator rejected some submissions.
func MarkRefused(ctx context.Context, db database.Holder, operator cdr.OperatorID, refused []*Stored) error {
	if len(refused) == 0 {
		return nil
	}
	_, err := database.Of(ctx, db).Exec(ctx, `
		UPDATE cdr.submissions SET refused = true FROM unnest($2::text[], $3::uuid[]) AS r (key, message)
		WHERE (match_key, operator_id, message_id) = (key, $1, message)`, database.PlanAfresh, operator,
		database.Column(refused, func(s *Stored) string { return string(s.Key) }),
		database.Column(refused, func(s *Stored) [16]byte { return s.Message }))
	if err != nil {
		return fmt.Errorf("note refused submissions: %w", err)
	}
	return nil
}

// Wanted is an operator's id, and when a submission that has it may have been made. An undated one always may.
type Wanted struct {
	Key      Key
	From, To cdr.Instant // both are absent if any time will do
}

const selectStored = `operator_id, match_key, message_id, submitted_at, stored_at, refused, payload`

// EachWithKey visits the submissions of one operator that each wanted id has, with that one's place in the list.
func EachWithKey(ctx context.Context, db database.Holder, operator cdr.OperatorID, wanted []Wanted, visit func(place int, s *Stored) error) error {
	// OFFSET pins the plan to one index probe an id.
	rows, _ := database.Of(ctx, db).Query(ctx, `
		SELECT place - 1, s.* FROM unnest($2::text[], $3::timestamptz[], $4::timestamptz[]) WITH ORDINALITY AS w (key, earliest, latest, place),
		LATERAL (SELECT `+selectStored+` FROM cdr.submissions
		         WHERE match_key = key AND operator_id = $1 AND (submitted_at BETWEEN earliest AND latest) IS NOT FALSE OFFSET 0) s`,
		database.PlanAfresh, operator,
		database.Column(wanted, func(w Wanted) string { return string(w.Key) }),
		database.Column(wanted, func(w Wanted) database.Instant { return database.Instant(w.From) }),
		database.Column(wanted, func(w Wanted) database.Instant { return database.Instant(w.To) }))
	return each(rows, visit)
}

// MostOfMessage is how many of one message's submissions are read. It is twice the most parts that a message can have.
const MostOfMessage = 512

// OfMessages returns the submissions of each message that has any. No message may be given twice.
func OfMessages(ctx context.Context, db database.Holder, messages []cdr.MessageID) (map[cdr.MessageID][]*Stored, error) {
	found := map[cdr.MessageID][]*Stored{}
	if len(messages) == 0 {
		return found, nil
	}
	rows, _ := database.Of(ctx, db).Query(ctx, `
		SELECT 0, s.* FROM unnest($1::uuid[]) AS id, LATERAL (SELECT `+selectStored+` FROM cdr.submissions WHERE message_id = id LIMIT $2) s`,
		database.PlanAfresh, database.IDs(messages), MostOfMessage)
	err := each(rows, func(_ int, s *Stored) error {
		found[s.Message] = append(found[s.Message], s)
		return nil
	})
	return found, err
}

func each(rows pgx.Rows, visit func(place int, s *Stored) error) error {
	var place int
	var operator, key string
	var s Stored
	columns := []any{&place, &operator, &key, (*database.ID)(&s.Message), (*database.Instant)(&s.SubmittedAt), (*database.Instant)(&s.StoredAt), &s.Refused, &s.Payload}
	_, err := pgx.ForEachRow(rows, columns, func() error {
		s.Operator, s.Key = cdr.OperatorID(operator), Key(key)
		return visit(place, new(s))
	})
	if err != nil {
		return fmt.Errorf("read submissions: %w", err)
	}
	return nil
}
