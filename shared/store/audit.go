package store

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/redact"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Action is who does something, and why. It goes in the audit entry.
type Action struct {
	Actor  string `json:"actor"`
	Ticket string `json:"ticketId,omitzero"`
	Reason string `json:"reason,omitzero"`
	// Changed names the fields that the action sets. Their values are left out, since they may be secret.
	Changed []string `json:"changed,omitempty"`
}

// NewAction checks what a person says of an action, and masks any phone number in the reason.
func NewAction(actor, ticket, reason string) (Action, error) {
	a := Action{
		Actor:  strings.TrimSpace(actor),
		Ticket: strings.TrimSpace(ticket),
		Reason: strings.Join(strings.Fields(reason), " "),
	}
	texts := []struct {
		name, value string
		most        int
	}{
		{"actor", a.Actor, 255},
		{"ticket", a.Ticket, 24},
		{"reason", a.Reason, 400},
	}
	for _, text := range texts {
		if !isPlain(text.value, text.most) {
			return a, fault.Invalid.Errorf("the %s must be plain text of up to %d characters", text.name, text.most)
		}
	}
	// A number in the ticket is refused and not masked, since no one could look a masked ticket up.
	if redact.Reference(a.Ticket) != a.Ticket {
		return a, fault.Invalid.Errorf(
			"the ticket looks like a phone number; give one with fewer than nine digits in a row, after any year or date")
	}
	a.Reason = redact.Prose(a.Reason)
	if a.Actor == "" {
		return a, fault.Invalid.Errorf("the actor is missing; say who you are")
	}
	return a, nil
}

func isPlain(text string, most int) bool {
	return utf8.ValidString(text) && utf8.RuneCountInString(text) <= most && !strings.ContainsFunc(text, unicode.IsControl)
}

// Justified returns an error unless the action has a ticket and a reason.
func (a Action) Justified() error {
	if a.Ticket == "" || a.Reason == "" {
		return fault.Invalid.Errorf("give a ticket and a reason")
	}
	return nil
}

// actor lets [act] find who acted in any details that embed an Action.
func (a Action) actor() string { return a.Actor }

// AuditEntry is a line of the audit log.
type AuditEntry struct {
	ID       cdr.EventID     `json:"auditId"`
	Type     string          `json:"entryType"`
	Operator cdr.OperatorID  `json:"operatorId,omitzero"`
	Hour     cdr.Hour        `json:"bucketHour,omitzero"`
	Details  json.RawMessage `json:"details"`
	// Actor is absent if no person asked for it.
	Actor      string      `json:"actorUserId,omitzero"`
	TraceID    string      `json:"traceId,omitzero"`
	OccurredAt cdr.Instant `json:"occurredAt"`
}

// audit adds an audit entry, and its event, to the batch that stores its cause. The entry needs only its Type.
func audit[Details any](ctx context.Context, batch *pgx.Batch, entry AuditEntry, details Details) {
	auditlog.Queue(ctx, batch, auditlog.Entry(entry), details)
}

// act sends batch together with the audit entry of a person's action.
func act[Details interface{ actor() string }](
	ctx context.Context, s *Store, batch *pgx.Batch, id [16]byte, kind string, details Details,
) error {
	audit(ctx, batch, AuditEntry{ID: id, Type: kind, Actor: details.actor()}, details)
	if err := s.pool.SendBatch(ctx, batch).Close(); err != nil {
		return fmt.Errorf("write the audit entry: %w", err)
	}
	return nil
}

type exportAction struct {
	Action
	Export   cdr.ExportID `json:"exportId"`
	FileName string       `json:"fileName"`
}

// AuditDownload writes the audit entry for handing out a file, which may hold phone numbers.
//
// Deprecated: internal to the stages; use the API, which audits each download.
func (s *Store) AuditDownload(ctx context.Context, f File, by Action) error {
	return act(ctx, s, new(pgx.Batch), cdr.NewID(), "EXPORT_DOWNLOADED", exportAction{by, f.ID, f.FileName})
}

// AuditSearch writes the audit entry for a search by phone number. The entry does not hold the number.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) AuditSearch(ctx context.Context, by Action) error {
	return act(ctx, s, new(pgx.Batch), cdr.NewID(), "NUMBER_SEARCHED", by)
}

// StreamRange is some messages of an input stream, by their sequence numbers. Both ends are part of it.
type StreamRange struct {
	Subject cdr.EventType `json:"subject"`
	First   uint64        `json:"firstSequence"`
	Last    uint64        `json:"lastSequence"`
}

// AuditStreamReplay writes the audit entry for reading part of a stream again.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) AuditStreamReplay(ctx context.Context, r StreamRange, by Action) error {
	return act(ctx, s, new(pgx.Batch), cdr.NewID(), "STREAM_REPLAYED", struct {
		Action
		StreamRange
	}{by, r})
}

// AuditPage returns the first limit entries of one type after the given entry. An empty kind matches every type.
func (s *Store) AuditPage(ctx context.Context, kind string, after cdr.EventID, limit int) ([]AuditEntry, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (e AuditEntry, err error) {
		err = row.Scan((*idColumn)(&e.ID), &e.Type, &e.Operator, (*hourColumn)(&e.Hour), &e.Details,
			&e.Actor, &e.TraceID, (*instantColumn)(&e.OccurredAt))
		return e, err
	}, `
		SELECT audit_id, entry_type, coalesce(operator_id, ''), bucket_hour, details,
		       coalesce(actor_user_id, ''), coalesce(trace_id, ''), occurred_at
		FROM cdr.audit_entries WHERE $1 IN ('', entry_type::text) AND audit_id > $2 ORDER BY audit_id LIMIT $3`,
		kind, [16]byte(after), limit)
}
