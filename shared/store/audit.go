package store

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/trace"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

type auditEntry struct {
	ID         cdr.EventID     `json:"auditId"`
	Type       string          `json:"entryType"`
	Details    json.RawMessage `json:"details"`
	TraceID    string          `json:"traceId,omitzero"`
	OccurredAt cdr.Instant     `json:"occurredAt"`
}

// audit adds an audit entry, and its event, to the batch that stores its cause.
func audit[Details Findings | parkedAction](ctx context.Context, batch *pgx.Batch, id [16]byte, kind string, details Details) {
	text, _ := json.Marshal(details) // neither kind has a value that can fail
	entry := auditEntry{id, kind, text, trace.ID(ctx), cdr.InstantOf(time.Now())}
	batch.Queue(`INSERT INTO cdr.audit_entries (audit_id, entry_type, details, trace_id, occurred_at) VALUES ($1, $2, $3, nullif($4, ''), $5)`,
		id, kind, entry.Details, entry.TraceID, instantColumn(entry.OccurredAt))
	announce(ctx, batch, cdr.EventAudit, kind, entry)
}
