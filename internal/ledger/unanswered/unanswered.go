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

// Key names a message at one operator. A message that was submitted to two waits for a receipt from each.
type Key struct {
	ID       cdr.MessageID  `json:"messageId"`
	Operator cdr.OperatorID `json:"operatorId"`
}

// columnsOf returns keys as the two arrays that amongKeys takes.
func columnsOf(keys []Key) []any {
	return []any{
		database.PlanAfresh,
		database.Column(keys, func(k Key) [16]byte { return k.ID }),
		database.Column(keys, func(k Key) string { return string(k.Operator) }),
	}
}

const amongKeys = `(message_id, operator_id) IN (SELECT * FROM unnest($1::uuid[], $2::text[]))`

// Message is a message that was submitted to an operator, and has no final receipt from it.
type Message struct {
	Key
	Reference   string        `json:"operatorMessageId,omitzero"` // of its first part, with its numbers masked
	Account     cdr.AccountID `json:"accountId,omitzero"`
	SubmittedAt cdr.Instant   `json:"submittedAt"`
	State       State         `json:"state"`
	// Overdue is set on an open one that is older than the time in which a bare receipt can match.
	Overdue bool `json:"overdue,omitzero"`
}

// Await notes messages that have just been submitted. One is unanswered until it has a record in its operator's chain.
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
		DELETE FROM cdr.awaited a WHERE EXISTS (SELECT FROM cdr.original_keys k WHERE (k.message_id, k.operator_id) = (a.message_id, a.operator_id))`, database.PlanAfresh)
	if err != nil {
		return fmt.Errorf("forget the answered messages: %w", err)
	}
	return nil
}

// Forget drops the notes of messages whose final receipts made no record.
func Forget(ctx context.Context, db database.Holder, keys []Key) error {
	if len(keys) == 0 {
		return nil
	}
	_, err := database.Of(ctx, db).Exec(ctx, `DELETE FROM cdr.awaited WHERE `+amongKeys, columnsOf(keys)...)
	if err != nil {
		return fmt.Errorf("forget the answered messages: %w", database.AsRace(err))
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
	// Silent lets through only those that have no receipt in a queue either, and Unrecorded those that no other operator has answered.
	Silent     bool `json:"-"`
	Unrecorded bool `json:"-"`
	// Closed lets through those that are not open, too.
	Closed bool `json:"-"`
}

const (
	overdue = `state = 'OPEN' AND submitted_at < now() - interval '7 days'`

	selectMessages = `SELECT message_id, operator_id, reference, account_id, submitted_at, state, ` + overdue

	// A parked receipt has the key of its submission or, if it names its message, one made of that name.
	hasParkedReceipt = `(
		EXISTS (SELECT FROM cdr.parked p WHERE p.state = 'OPEN' AND p.match_key <> '' AND p.match_key = 'message ' || u.message_id) OR
		EXISTS (SELECT FROM cdr.submissions s JOIN cdr.parked p USING (operator_id, match_key)
		        WHERE p.state = 'OPEN' AND p.match_key <> '' AND p.reason <> 'NO_SUBMISSION' AND s.message_id = u.message_id))`
)

// from returns the FROM and WHERE of the messages that match. It takes the five parameters of [Filter.args].
func (f Filter) from() string {
	sql := `
		FROM cdr.unanswered u
		WHERE (cardinality($1::uuid[]) = 0 OR message_id = ANY ($1)) AND $2 IN ('', operator_id) AND (NOT $3 OR ` + overdue + `)
		  AND (submitted_at < $4) IS NOT FALSE AND ($5 OR state = 'OPEN')`
	if f.Silent {
		sql += ` AND NOT ` + hasParkedReceipt
	}
	if f.Unrecorded {
		sql += ` AND (SELECT true FROM cdr.receipt_keys k WHERE k.message_id = u.message_id) IS NULL`
	}
	return sql
}

// args returns the parameters of [Filter.from], followed by any more.
func (f Filter) args(more ...any) []any {
	own := []any{database.PlanAfresh, database.IDs(f.IDs), f.Operator, f.Overdue, database.Instant(f.Before), f.Closed}
	return append(own, more...)
}

// Each visits the messages that match, oldest first.
func Each(ctx context.Context, db database.Holder, filter Filter, visit func(Message) error) error {
	return each(ctx, db, visit, selectMessages+filter.from()+` ORDER BY submitted_at, message_id`, filter.args())
}

// Page returns the first limit messages that match, and whose keys come after the given one.
func Page(ctx context.Context, db database.Holder, filter Filter, after Key, limit int) (page []Message, err error) {
	keep := func(m Message) error {
		page = append(page, m)
		return nil
	}
	sql := selectMessages + filter.from() + ` AND (message_id, operator_id) > ($6, $7) ORDER BY message_id, operator_id LIMIT $8`
	err = each(ctx, db, keep, sql, filter.args([16]byte(after.ID), after.Operator, limit))
	return page, err
}

func each(ctx context.Context, db database.Holder, visit func(Message) error, sql string, args []any) error {
	var m Message
	columns := []any{(*database.ID)(&m.ID), &m.Operator, &m.Reference, (*database.ID)(&m.Account), (*database.Instant)(&m.SubmittedAt), &m.State, &m.Overdue}
	rows, _ := database.Of(ctx, db).Query(ctx, sql, args...)
	_, err := pgx.ForEachRow(rows, columns, func() error { return visit(m) })
	return err
}
