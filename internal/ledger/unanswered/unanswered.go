// Package unanswered keeps the queue of messages that were submitted and have no
// final receipt. Intake fills it; cdrctl, the API and the alerts read it.
package unanswered

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// State says what has been done about a message.
type State string

// The states.
const (
	Open State = "OPEN"
	// Expired is the state of one whose expiry could not be recorded. That is in quarantine.
	Expired    State = "EXPIRED"
	WrittenOff State = "WRITTEN_OFF"
)

// Message is a submitted message that has no record.
type Message struct {
	ID          cdr.MessageID  `json:"messageId"`
	Operator    cdr.OperatorID `json:"operatorId"`
	Reference   string         `json:"operatorMessageId,omitzero"` // of its first part, with its numbers masked
	Account     cdr.AccountID  `json:"accountId,omitzero"`
	SubmittedAt cdr.Instant    `json:"submittedAt"`
	State       State          `json:"state"`
	// Overdue is set on an open one that is older than the time in which a bare receipt can match.
	Overdue bool `json:"overdue,omitzero"`
}

// Await notes messages that have just been submitted. One is unanswered until it has a record.
func Await(ctx context.Context, db database.Holder, messages []Message) error {
	if len(messages) == 0 {
		return nil
	}
	columns := []string{"message_id", "operator_id", "reference", "account_id", "submitted_at"}
	values := make([]any, 0, len(columns))
	_, err := database.Of(ctx, db).CopyFrom(ctx, pgx.Identifier{"cdr", "awaited"}, columns, pgx.CopyFromSlice(len(messages), func(i int) ([]any, error) {
		m := &messages[i]
		return append(values, (*database.ID)(&m.ID), string(m.Operator), m.Reference, (*database.ID)(&m.Account), (*database.Instant)(&m.SubmittedAt)), nil
	}))
	if err != nil {
		return fmt.Errorf("note the messages that await a receipt: %w", err)
	}
	return nil
}

// ForgetAnswered drops the notes of the messages that have been recorded. That changes no listing, and keeps them quick.
func ForgetAnswered(ctx context.Context, db database.Holder) error {
	_, err := database.Of(ctx, db).Exec(ctx, `
		DELETE FROM cdr.awaited a WHERE EXISTS (SELECT FROM cdr.receipt_keys k WHERE k.message_id = a.message_id)`, database.PlanAfresh)
	if err != nil {
		return fmt.Errorf("forget the answered messages: %w", err)
	}
	return nil
}

// Filter selects messages. The zero value of a field matches every open one.
type Filter struct {
	IDs      []cdr.MessageID `json:"messageIds,omitempty"`
	Operator cdr.OperatorID  `json:"operatorId,omitzero"`
	Overdue  bool            `json:"overdue,omitzero"`
	// Before lets through only those that were submitted earlier.
	Before cdr.Instant `json:"submittedBefore,omitzero"`
	// Silent lets through only those that have no receipt in quarantine either.
	Silent bool `json:"-"`
	// Closed lets through those that are not open, too.
	Closed bool `json:"-"`
}

const (
	overdue = `state = 'OPEN' AND submitted_at < now() - interval '7 days'`

	// A parked receipt has the key of its submission or, if it names its message, one made of that name.
	hasParkedReceipt = `(
		EXISTS (SELECT FROM cdr.parked p WHERE p.state = 'OPEN' AND p.match_key <> '' AND p.match_key = 'message ' || u.message_id) OR
		EXISTS (SELECT FROM cdr.submissions s JOIN cdr.parked p USING (operator_id, match_key)
		        WHERE p.state = 'OPEN' AND p.match_key <> '' AND p.outcome = 'quarantined' AND s.message_id = u.message_id))`

	fromFiltered = `
		FROM cdr.unanswered u
		WHERE (cardinality($1::uuid[]) = 0 OR message_id = ANY ($1)) AND $2 IN ('', operator_id) AND (NOT $3 OR ` + overdue + `)
		  AND (submitted_at < $4) IS NOT FALSE AND ($5 OR state = 'OPEN') AND NOT ($6 AND ` + hasParkedReceipt + `)`
	selectMessages = `SELECT message_id, operator_id, reference, account_id, submitted_at, state, ` + overdue + fromFiltered
)

// args returns those of fromFiltered, followed by any more.
func (f Filter) args(more ...any) []any {
	own := []any{database.PlanAfresh, database.IDs(f.IDs), f.Operator, f.Overdue, database.Instant(f.Before), f.Closed, f.Silent}
	return append(own, more...)
}

// Each visits the messages that match, oldest first.
func Each(ctx context.Context, db database.Holder, filter Filter, visit func(Message) error) error {
	return each(ctx, db, visit, selectMessages+` ORDER BY submitted_at, message_id`, filter.args())
}

// Page returns the first limit messages that match, and whose ids come after the given one.
func Page(ctx context.Context, db database.Holder, filter Filter, after cdr.MessageID, limit int) (page []Message, err error) {
	keep := func(m Message) error {
		page = append(page, m)
		return nil
	}
	err = each(ctx, db, keep, selectMessages+` AND message_id > $7 ORDER BY message_id LIMIT $8`, filter.args([16]byte(after), limit))
	return page, err
}

func each(ctx context.Context, db database.Holder, visit func(Message) error, sql string, args []any) error {
	var m Message
	columns := []any{(*database.ID)(&m.ID), &m.Operator, &m.Reference, (*database.ID)(&m.Account), (*database.Instant)(&m.SubmittedAt), &m.State, &m.Overdue}
	rows, _ := database.Of(ctx, db).Query(ctx, sql, args...)
	_, err := pgx.ForEachRow(rows, columns, func() error { return visit(m) })
	return err
}
