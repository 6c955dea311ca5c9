package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// successorOf is the FROM and WHERE of the key, k, of the adjustment that replaces a row.
func successorOf(row string) string {
	return `FROM cdr.adjustment_keys k WHERE (k.operator_id, k.original_hour, k.original_sequence) = ` + placeOf(row)
}

// quarantineOf is the FROM and WHERE of a row's entry, q, in export quarantine.
func quarantineOf(row string) string {
	return `FROM cdr.export_quarantine q WHERE ` + placeOf("q") + ` = ` + placeOf(row)
}

func placeOf(row string) string {
	return fmt.Sprintf(`(%s.operator_id, %[1]s.bucket_hour, %[1]s.cdr_sequence)`, row)
}

// depthOf is how many adjustments led to a row. A rerouted original has the depth of the void before it.
func depthOf(row string) string {
	return fmt.Sprintf(`coalesce((SELECT depth FROM cdr.version_keys v WHERE v.message_id = %s.message_id AND v.cdr_id = %[1]s.cdr_id LIMIT 1), 0)`, row)
}

// owedBy is [cdr.Record.Owed].
func owedBy(row string) string {
	return fmt.Sprintf(`CASE %s.billing_indicator WHEN 'FREE' THEN 0 ELSE coalesce(%[1]s.charge_amount, 0) END`, row)
}

// latest holds if no adjustment replaces the row r. As a scalar it is always an
// index probe, which an anti-join on a table that has just grown is not.
var latest = `(SELECT true ` + successorOf("r") + `) IS NULL`

// replacement is an adjustment, and the version that it replaces.
type replacement struct {
	*cdr.Row
	of *Version
}

// Replace is [Append.Add] for an adjustment. If the version has another successor, Commit returns [ErrRaced].
func (a *Append) Replace(version *Version, row *cdr.Row) {
	a.chain.Head.Append(row)
	a.rows, a.replacements = append(a.rows, row), append(a.replacements, replacement{row, version})
	// The two may be of different accounts.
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
		ID: r.ID, Original: r.AdjustmentOf, Type: r.AdjustmentType, Message: r.MessageID, Operator: r.Operator, Tenant: r.TenantID,
		Currency: r.Currency, Delta: r.ChargeDelta, Job: r.JobID, Approver: r.ApprovedBy,
		Action: Action{Actor: r.IssuedBy, Ticket: r.TicketID, Reason: r.Reason},
	}
	if r.Priced {
		data.Charge = &r.Charge
	}
	return data
}

// AnnounceAdjustment adds the event and the audit entry of a single adjustment.
func (a *Append) AnnounceAdjustment(ctx context.Context, row *cdr.Row) {
	auditlog.Announce(ctx, &a.pending, cdr.EventAdjusted, row.ID.String(), issued(row))
	audit(ctx, &a.pending, AuditEntry{Type: "ADJUSTMENT_ISSUED", Operator: row.Operator, Hour: row.Hour, Actor: row.IssuedBy}, issued(row))
}

// AnnounceRepricing adds the event of an adjustment that gives a message its first price.
func (a *Append) AnnounceRepricing(ctx context.Context, row *cdr.Row) {
	auditlog.Announce(ctx, &a.pending, cdr.EventRepriced, row.ID.String(), issued(row))
}

// ReplacedWithin returns the first limit positions after the given one whose rows
// are replaced by the end of the given hour.
func (s *Store) ReplacedWithin(ctx context.Context, operator cdr.OperatorID, after cdr.Position, last cdr.Hour, limit int) ([]cdr.Position, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (p cdr.Position, err error) {
		err = row.Scan((*hourColumn)(&p.Hour), &p.Sequence)
		return p, err
	}, `
		SELECT original_hour, original_sequence FROM cdr.adjustment_keys
		WHERE operator_id = $1 AND (original_hour, original_sequence) > ($2, $3) AND original_hour <= $4 AND bucket_hour <= $4
		ORDER BY 1, 2 LIMIT $5`, pgx.QueryExecModeCacheDescribe, operator, hourColumn(after.Hour), after.Sequence, hourColumn(last), limit)
}

// Return is a version that an earlier day exported, and the one that a day leaves in its place.
type Return struct {
	Old, New Stated
	Type     cdr.AdjustmentType
	Reason   string
	// What a correction changed, besides any money.
	NewState, NewTimes, NewParties bool
}

// Stated is what a file states of a record.
type Stated struct {
	cdr.Position
	ID       cdr.RecordID
	Hash     cdr.Hash
	Currency cdr.Currency
	Owed     cdr.Amount
}

func (s *Stated) fields() []any {
	return []any{(*hourColumn)(&s.Hour), &s.Sequence, (*idColumn)(&s.ID), (*hashColumn)(&s.Hash), &s.Currency, (*priceColumn)(&s.Owed)}
}

func statedBy(row string) string {
	return fmt.Sprintf(`%s.bucket_hour, %[1]s.cdr_sequence, %[1]s.cdr_id, %[1]s.row_hash, %[1]s.charge_currency, %s`, row, owedBy(row))
}

// selectReturns pairs the last version of the hours $2 to $3 with the last one before them.
// It looks no further back than the message's last rerouting to this operator: the void before that has its own return.
// Each LIMIT pins a step to one index probe.
var selectReturns = `
	SELECT ` + statedBy("o") + `, ` + statedBy("n") + `, n.adjustment_type, n.reason, o.final_state <> n.final_state,
	       (o.event_time_stamp, o.submitted_at) IS DISTINCT FROM (n.event_time_stamp, n.submitted_at),
	       (o.numbers, o.sender_id_raw, o.direction) IS DISTINCT FROM (n.numbers, n.sender_id_raw, n.direction)
	FROM cdr.records n,
	LATERAL (SELECT original_hour, original_sequence FROM cdr.adjustment_keys
	         WHERE message_id = n.message_id AND operator_id = $1 AND original_hour < $2 AND depth > (
	             SELECT coalesce(max(depth), 0) FROM cdr.reroute_keys m WHERE m.message_id = n.message_id AND m.operator_id = $1
	               AND (m.bucket_hour, m.cdr_sequence) < (n.bucket_hour, n.cdr_sequence))
	         ORDER BY depth DESC LIMIT 1) earlier,
	LATERAL (SELECT * FROM cdr.records
	         WHERE operator_id = $1 AND bucket_hour = original_hour AND cdr_sequence = original_sequence LIMIT 1) o
	WHERE n.operator_id = $1 AND n.bucket_hour BETWEEN $2 AND $3 AND n.adjustment_of IS NOT NULL
	  AND (SELECT true ` + successorOf("n") + ` AND k.bucket_hour <= $3) IS NULL
	  AND o.charge_amount IS NOT NULL AND (SELECT true ` + quarantineOf("o") + `) IS NULL`

func scanReturn(row pgx.CollectableRow) (r Return, err error) {
	err = row.Scan(append(append(r.Old.fields(), r.New.fields()...), &r.Type, &r.Reason, &r.NewState, &r.NewTimes, &r.NewParties)...)
	return r, err
}

// EachReturn visits what the day from the first hour to the last returns, in the order of the old versions.
func (s *Store) EachReturn(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, visit func(Return) error) error {
	return stream(ctx, s, scanReturn, visit, selectReturns+` ORDER BY o.bucket_hour, o.cdr_sequence`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(first), hourColumn(last))
}

// Returns returns the first limit of them whose new versions come after the given position, in that order.
func (s *Store) Returns(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, after cdr.Position, limit int) ([]Return, error) {
	return collect(ctx, s, scanReturn, selectReturns+` AND (n.bucket_hour, n.cdr_sequence) > ($4, $5) ORDER BY n.bucket_hour, n.cdr_sequence LIMIT $6`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(first), hourColumn(last), hourColumn(after.Hour), after.Sequence, limit)
}

// ReturnedIn returns the RAP file that an adjustment caused, or nil.
func (s *Store) ReturnedIn(ctx context.Context, adjustment *cdr.Row) (*File, error) {
	ledger, err := s.Ledger(ctx)
	if err != nil {
		return nil, err
	}
	files, err := s.DayFiles(ctx, adjustment.Operator, ledger.Zone.SettlementDay(adjustment.Hour))
	if err != nil {
		return nil, err
	}
	return s.returnedIn(ctx, files, ledger.Zone, adjustment)
}

func (s *Store) returnedIn(ctx context.Context, files []File, zone cdr.Zone, row *cdr.Row) (*File, error) {
	if len(files) == 0 {
		return nil, nil
	}
	day, before := files[0].Day, cdr.Position{Hour: row.Hour, Sequence: row.Sequence - 1}
	next, err := s.Returns(ctx, row.Operator, zone.FirstHour(day), zone.FirstHour(day+1)-1, before, 1)
	if err != nil || len(next) == 0 || next[0].New.ID != row.ID {
		return nil, err
	}
	return FileSpanning(files, cdr.RAP15, next[0].Old.Position, next[0].Old.Currency), nil
}
