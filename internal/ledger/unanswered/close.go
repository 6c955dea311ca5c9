package unanswered

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// action is the details of an audit entry.
type action struct {
	store.Action
	Selection Filter `json:"selection"`
}

// mostOperators is how many a ledger can have, and so how often one message can be listed.
const mostOperators = 100

// CheckChosen refuses a filter that would act on part of what it names, or on nothing.
func CheckChosen(ctx context.Context, db database.Holder, filter Filter) error {
	found, err := Page(ctx, db, filter, Key{}, 1+mostOperators*len(filter.IDs))
	if err != nil {
		return err
	}
	for _, id := range filter.IDs {
		if !slices.ContainsFunc(found, func(m Message) bool { return m.ID == id }) {
			return fault.NotFound.Errorf("message %s is not unanswered, or is closed", id)
		}
	}
	if len(found) == 0 {
		return fault.NotFound.Errorf("no unanswered message matches")
	}
	return nil
}

// WriteOff gives up on the open messages that match, with an audit entry, and returns how many there were.
// Their submissions may then be pruned. A receipt that comes before that is still recorded.
func WriteOff(ctx context.Context, db database.Holder, filter Filter, by store.Action) (closed int64, err error) {
	if by.Ticket == "" {
		return 0, fault.Invalid.Errorf("a write-off needs a ticket")
	}
	id := cdr.NewID()
	filter.Closed = false
	err = database.InTransaction(ctx, db, func(ctx context.Context) error {
		err := database.Of(ctx, db).QueryRow(ctx, `
			WITH closed AS (
				UPDATE cdr.awaited SET state = 'WRITTEN_OFF', audit_id = $6
				WHERE state = 'OPEN' AND (message_id, operator_id) IN (SELECT message_id, operator_id`+filter.from()+`)
				RETURNING message_id, operator_id)
			SELECT count(DISTINCT (message_id, operator_id)) FROM closed`, filter.args(id)...).Scan(&closed)
		if err != nil {
			return err
		}
		return audit(ctx, db, auditlog.Entry{ID: id, Type: "UNANSWERED_WRITTEN_OFF"}, action{by, filter})
	})
	if err != nil {
		return 0, fmt.Errorf("write off unanswered messages: %w", err)
	}
	return closed, nil
}

// AuditExpiry writes the audit entry for an expiry that is about to start.
func AuditExpiry(ctx context.Context, db database.Holder, filter Filter, by store.Action) error {
	return audit(ctx, db, auditlog.Entry{Type: "UNANSWERED_EXPIRED"}, action{by, filter})
}

func audit(ctx context.Context, db database.Holder, entry auditlog.Entry, details action) error {
	var batch pgx.Batch
	entry.Actor = details.Actor
	auditlog.Queue(ctx, &batch, entry, details)
	return database.Of(ctx, db).SendBatch(ctx, &batch).Close()
}

// MarkExpired notes that the messages have been given a receipt that says EXPIRED, so that none is given a second.
func MarkExpired(ctx context.Context, db database.Holder, keys []Key) error {
	_, err := database.Of(ctx, db).Exec(ctx, `UPDATE cdr.awaited SET state = 'EXPIRED' WHERE state = 'OPEN' AND `+amongKeys, columnsOf(keys)...)
	if err != nil {
		return fmt.Errorf("note expired messages: %w", err)
	}
	return nil
}
