// Package history reads the versions of recorded messages, across all chains.
// Intake holds each repeat and each late submission to them.
package history

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Version is one row of a message. Its record has its id and place, what tells one
// delivery from another, and what its price rests on. It has nothing else.
type Version struct {
	cdr.Record
	// Archived is set if its row has left the database. It then has only its id and place.
	Archived bool
}

// History is the versions of one message, oldest first.
type History []Version

// Latest returns the version that stands. The history must have one.
func (h History) Latest() *Version { return &h[len(h)-1] }

// LIMIT and OFFSET pin each step to an index probe.
const selectVersions = `
	SELECT id, k.cdr_id, k.operator_id, k.bucket_hour, k.cdr_sequence, r.final_state IS NULL,
	       coalesce(r.final_state::text, ''), coalesce(r.adjustment_type::text, ''), r.msisdn_hash_to, r.tenant_id, r.account_id,
	       coalesce(r.message_reference, ''), r.event_time_stamp, coalesce(r.utc_offset_minutes, 0), r.submitted_at,
	       coalesce(r.segment_count, 0), coalesce(r.direction::text, ''), coalesce(r.charge_type::text, ''), coalesce(r.billing_indicator::text, '')
	FROM unnest($1::uuid[]) WITH ORDINALITY AS wanted (id, place),
	LATERAL (SELECT * FROM cdr.version_keys WHERE message_id = id OFFSET 0) k
	LEFT JOIN LATERAL (
		SELECT * FROM cdr.records WHERE operator_id = k.operator_id AND bucket_hour = k.bucket_hour AND cdr_sequence = k.cdr_sequence LIMIT 1) r ON true
	ORDER BY place, k.depth, k.is_original`

// Of returns the histories of those messages that are recorded. No message may be given twice.
func Of(ctx context.Context, db database.Holder, messages []cdr.MessageID) (map[cdr.MessageID]History, error) {
	histories := map[cdr.MessageID]History{}
	if len(messages) == 0 {
		return histories, nil
	}
	var v Version
	columns := []any{
		(*database.ID)(&v.MessageID), (*database.ID)(&v.ID), &v.Operator, (*database.Hour)(&v.Hour), &v.Sequence, &v.Archived,
		&v.FinalState, &v.AdjustmentType, (*database.Hash)(&v.HashTo), (*database.ID)(&v.TenantID), (*database.ID)(&v.AccountID),
		&v.MessageReference, (*database.Instant)(&v.EventTime), &v.UTCOffset, (*database.Instant)(&v.SubmittedAt),
		&v.Segments, &v.Direction, &v.ChargeType, &v.BillingIndicator,
	}
	rows, _ := database.Of(ctx, db).Query(ctx, selectVersions, database.PlanAfresh, database.IDs(messages))
	_, err := pgx.ForEachRow(rows, columns, func() error {
		histories[v.MessageID] = append(histories[v.MessageID], v)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the versions of messages: %w", err)
	}
	return histories, nil
}

// Recorded returns those of the messages that have a record. It is cheaper than [Of] where most have none.
func Recorded(ctx context.Context, db database.Holder, messages []cdr.MessageID) ([]cdr.MessageID, error) {
	rows, _ := database.Of(ctx, db).Query(ctx, `
		SELECT id FROM unnest($1::uuid[]) AS id WHERE (SELECT true FROM cdr.receipt_keys WHERE message_id = id)`,
		database.PlanAfresh, database.IDs(messages))
	recorded, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (id cdr.MessageID, err error) {
		err = row.Scan((*database.ID)(&id))
		return id, err
	})
	if err != nil {
		return nil, fmt.Errorf("look up recorded messages: %w", err)
	}
	return recorded, nil
}
