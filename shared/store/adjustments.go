package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// The functions below return pieces of SQL. Their parameter, row, is the alias of a table in the query.

// successorOf is the FROM and WHERE that find the key of the adjustment that replaces a row. The key's alias is k.
func successorOf(row string) string {
	return `FROM cdr.adjustment_keys k WHERE (k.operator_id, k.original_hour, k.original_sequence) = ` + placeOf(row)
}

// quarantineOf is the FROM and WHERE that find a row's entry in export quarantine. The entry's alias is q.
func quarantineOf(row string) string {
	return `FROM cdr.export_quarantine q WHERE ` + placeOf("q") + ` = ` + placeOf(row)
}

// placeOf is a row's operator, hour and sequence, as one value.
func placeOf(row string) string {
	return fmt.Sprintf(`(%s.operator_id, %[1]s.bucket_hour, %[1]s.cdr_sequence)`, row)
}

// depthOf is how many adjustments led to a row. A rerouted original has the depth of the void before it.
func depthOf(row string) string {
	return fmt.Sprintf(`coalesce((SELECT depth FROM cdr.version_keys v
		WHERE v.message_id = %s.message_id AND v.cdr_id = %[1]s.cdr_id LIMIT 1), 0)`, row)
}

// owedBy is what is owed for a row. It must agree with [cdr.Record.Owed].
func owedBy(row string) string {
	return fmt.Sprintf(`CASE %s.billing_indicator WHEN 'FREE' THEN 0 ELSE coalesce(%[1]s.charge_amount, 0) END`, row)
}

// isLatest is true if no adjustment replaces the row r. It is a scalar subquery, which is always
// planned as an index probe. An anti-join is not, on a table that has just grown.
var isLatest = `(SELECT true ` + successorOf("r") + `) IS NULL`

// replacement is an adjustment, and the version that it replaces.
type replacement struct {
	*cdr.Row
	replaced *Version
}

// Replace is [Append.Add] for an adjustment. If the version has another successor, Commit returns [ErrRaced].
//
// Deprecated: internal to the stages; use package adjust.
func (a *Append) Replace(version *Version, row *cdr.Row) {
	a.chain.Head.Append(row)
	a.rows = append(a.rows, row)
	a.replacements = append(a.replacements, replacement{Row: row, replaced: version})
	// The old version is refunded and the new one is charged, since they may be of different accounts.
	a.debits.add(row.Hour, &version.Row, version.Owed())
	a.debits.add(row.Hour, row, -row.Owed())
}

// adjustmentIssued is the data of an adjustment's event and audit entry.
type adjustmentIssued struct {
	ID       cdr.RecordID       `json:"cdrId"`
	Original cdr.RecordID       `json:"originalCdrId"`
	Type     cdr.AdjustmentType `json:"adjustmentType"`
	Message  cdr.MessageID      `json:"messageId"`
	Operator cdr.OperatorID     `json:"operatorId"`
	Tenant   cdr.TenantID       `json:"tenantId,omitzero"`
	Currency cdr.Currency       `json:"chargeCurrency"`
	Charge   *cdr.Amount        `json:"chargeAmount,omitzero"`
	Delta    cdr.Amount         `json:"chargeDelta"`
	Job      cdr.JobID          `json:"jobId,omitzero"`
	Approver string             `json:"approverUserId,omitzero"`
	Action
}

func issued(r *cdr.Row) adjustmentIssued {
	data := adjustmentIssued{
		ID: r.ID, Original: r.AdjustmentOf, Type: r.AdjustmentType,
		Message: r.MessageID, Operator: r.Operator, Tenant: r.TenantID,
		Currency: r.Currency, Delta: r.ChargeDelta, Job: r.JobID, Approver: r.ApprovedBy,
		Action: Action{Actor: r.IssuedBy, Ticket: r.TicketID, Reason: r.Reason},
	}
	if r.Priced {
		data.Charge = &r.Charge
	}
	return data
}

// AnnounceAdjustment adds the event and the audit entry of a single adjustment.
//
// Deprecated: internal to the stages; use package adjust.
func (a *Append) AnnounceAdjustment(ctx context.Context, row *cdr.Row) {
	auditlog.Announce(ctx, &a.pending, cdr.EventAdjusted, row.ID.String(), issued(row))
	entry := AuditEntry{Type: "ADJUSTMENT_ISSUED", Operator: row.Operator, Hour: row.Hour, Actor: row.IssuedBy}
	audit(ctx, &a.pending, entry, issued(row))
}

// AnnounceRepricing adds the event of an adjustment that gives a message its first price.
//
// Deprecated: internal to the stages; use package adjust.
func (a *Append) AnnounceRepricing(ctx context.Context, row *cdr.Row) {
	auditlog.Announce(ctx, &a.pending, cdr.EventRepriced, row.ID.String(), issued(row))
}

// ReplacedWithin returns the positions of the rows that an adjustment has replaced by the end
// of the hour last. It returns the first limit of them that come after the given position.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) ReplacedWithin(ctx context.Context, operator cdr.OperatorID, after cdr.Position, last cdr.Hour, limit int) ([]cdr.Position, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (p cdr.Position, err error) {
		err = row.Scan((*hourColumn)(&p.Hour), &p.Sequence)
		return p, err
	}, `
		SELECT original_hour, original_sequence FROM cdr.adjustment_keys
		WHERE operator_id = $1 AND (original_hour, original_sequence) > ($2, $3) AND original_hour <= $4 AND bucket_hour <= $4
		ORDER BY 1, 2 LIMIT $5`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(after.Hour), after.Sequence, hourColumn(last), limit)
}
