package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Return is what a RAP file takes back. Old is a version that an earlier day exported,
// and New is the last version that the day in hand has put in its place.
//
// Deprecated: internal to the stages; use package export.
type Return struct {
	Old, New Stated
	Type     cdr.AdjustmentType
	Reason   string
	// What a correction changed, besides any money.
	NewState, NewTimes, NewParties bool
}

// Stated is what a file states of a record.
//
// Deprecated: internal to the stages; use package export.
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

// statedBy is the columns of a row that [Stated.fields] reads.
func statedBy(row string) string {
	return fmt.Sprintf(`%s.bucket_hour, %[1]s.cdr_sequence, %[1]s.cdr_id, %[1]s.row_hash, %[1]s.charge_currency, %s`,
		row, owedBy(row))
}

// selectReturns finds the returns of operator $1 in the hours $2 to $3. It pairs n, a message's last
// adjustment in those hours, with o, the message's last version before them. If o had no price or
// was quarantined, no file holds it, and there is nothing to return.
//
// The search for o stops at the message's last rerouting to this operator, because the void before
// that rerouting has a return of its own. Each LIMIT pins a step to one index probe.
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
	fields := append(r.Old.fields(), r.New.fields()...)
	fields = append(fields, &r.Type, &r.Reason, &r.NewState, &r.NewTimes, &r.NewParties)
	err = row.Scan(fields...)
	return r, err
}

// EachReturn visits the returns of the day that runs from the first hour to the last, in the order of the old versions.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) EachReturn(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, visit func(Return) error) error {
	return stream(ctx, s, scanReturn, visit, selectReturns+` ORDER BY o.bucket_hour, o.cdr_sequence`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(first), hourColumn(last))
}

// Returns returns a page of what [Store.EachReturn] visits, but in the order of the new
// versions: the first limit returns whose new versions come after the given position.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) Returns(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, after cdr.Position, limit int) ([]Return, error) {
	return collect(ctx, s, scanReturn, selectReturns+`
		AND (n.bucket_hour, n.cdr_sequence) > ($4, $5) ORDER BY n.bucket_hour, n.cdr_sequence LIMIT $6`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(first), hourColumn(last), hourColumn(after.Hour), after.Sequence, limit)
}

// ReturnedIn returns the RAP file that an adjustment caused, or nil.
//
// Deprecated: internal to the stages; use package adjust.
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

// returnedIn is [Store.ReturnedIn], given the files of the adjustment's day.
func (s *Store) returnedIn(ctx context.Context, files []File, zone cdr.Zone, row *cdr.Row) (*File, error) {
	if len(files) == 0 {
		return nil, nil
	}
	day := files[0].Day
	justBefore := cdr.Position{Hour: row.Hour, Sequence: row.Sequence - 1}
	next, err := s.Returns(ctx, row.Operator, zone.FirstHour(day), zone.FirstHour(day+1)-1, justBefore, 1)
	if err != nil {
		return nil, err
	}
	// If the adjustment caused a return, that is the first return from its position on.
	if len(next) == 0 || next[0].New.ID != row.ID {
		return nil, nil
	}
	return FileSpanning(files, cdr.RAP15, next[0].Old.Position, next[0].Old.Currency), nil
}
