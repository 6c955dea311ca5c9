// Package auditlog adds audit entries and events to the batch of SQL that stores their
// cause, so that neither is ever stored without it. The store and the internal packages with SQL call it.
package auditlog

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Entry is a line of the audit log. The store exports a type of the same fields.
type Entry struct {
	ID         cdr.EventID     `json:"auditId"`
	Type       string          `json:"entryType"`
	Operator   cdr.OperatorID  `json:"operatorId,omitzero"`
	Hour       cdr.Hour        `json:"bucketHour,omitzero"`
	Details    json.RawMessage `json:"details"`
	Actor      string          `json:"actorUserId,omitzero"`
	TraceID    string          `json:"traceId,omitzero"`
	OccurredAt cdr.Instant     `json:"occurredAt"`
}

// Queue adds an audit entry, and its event, to a batch. The entry needs only its Type.
func Queue[Details any](ctx context.Context, batch *pgx.Batch, entry Entry, details Details) {
	entry.Details, _ = json.Marshal(details) // no kind has a value that can fail
	entry.TraceID = trace.ID(ctx)
	entry.OccurredAt = max(entry.OccurredAt, cdr.InstantOf(time.Now()))
	if entry.ID.IsZero() {
		entry.ID = cdr.NewID()
	}
	batch.Queue(`
		INSERT INTO cdr.audit_entries (audit_id, entry_type, operator_id, bucket_hour, details, actor_user_id, trace_id, occurred_at)
		VALUES ($1, $2, nullif($3, ''), $4, $5, nullif($6, ''), nullif($7, ''), $8)`,
		database.ID(entry.ID), entry.Type, entry.Operator, database.Hour(entry.Hour), entry.Details, entry.Actor, entry.TraceID,
		database.Instant(entry.OccurredAt))
	Announce(ctx, batch, cdr.EventAudit, entry.Type, entry)
}

// Announce adds an event to a batch. It waits in the outbox until it is published.
func Announce[Data any](ctx context.Context, batch *pgx.Batch, kind cdr.EventType, subject string, data Data) {
	batch.Queue(`INSERT INTO cdr.outbox (event_id, event_type, subject, traceparent, data) VALUES ($1, $2, $3, $4, $5)`,
		cdr.NewID(), kind, subject, trace.Parent(ctx), data)
}
