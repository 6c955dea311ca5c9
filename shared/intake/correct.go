package intake

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Correct returns a row with some fields of its receipt set, which are read and
// checked as at intake. An empty value removes one. The price is left as it was.
func (in *Intake) Correct(ctx context.Context, old *cdr.Row, set map[string]string) (cdr.Row, error) {
	parties, err := in.keeper.Reveal(ctx, old)
	if err != nil {
		return cdr.Row{}, err
	}
	var fix Fix
	for _, name := range slices.Sorted(maps.Keys(set)) {
		if err := fix.Set(name, set[name]); err != nil {
			return cdr.Row{}, err
		}
	}
	for _, fixed := range []field.Field{field.EventID, field.MessageID, field.OperatorID, field.ReceiptText, field.ReceiptedID, field.MessageState} {
		if _, given := fix.set[fixed]; given {
			return cdr.Row{}, fault.Invalid.Errorf("%s cannot be corrected; void the record instead", fixed.String())
		}
	}
	values := valuesOf(old, parties)
	maps.Copy(values, fix.set)

	var r receipt
	if in.begin().parser.parse(Input{Text: (&Fix{set: values}).apply(new(jsonReader), []byte("{}"))}, &r); r.refusal != nil {
		return cdr.Row{}, fault.Invalid.Errorf("%s", r.refusal.detail)
	} else if !r.final() {
		return cdr.Row{}, fault.Invalid.Errorf("finalState: write one of %v", cdr.FinalStates())
	}
	row := r.row
	row.ID, row.Position, row.CreatedAt, row.Price, row.Adjustment = old.ID, old.Position, old.CreatedAt, old.Price, old.Adjustment
	if row.RecordingEntity = old.RecordingEntity; row.SMSCID == old.SMSCID {
		row.ServiceCenterAddress = old.ServiceCenterAddress
	}
	if r.parties != parties || row.TenantID != old.TenantID {
		err = in.keeper.Hide(ctx, &row, r.parties)
		return row, err
	}
	row.HashTo, row.HashFrom, row.Numbers, row.NumbersDigest = old.HashTo, old.HashFrom, old.Numbers, old.NumbersDigest
	return row, nil
}

// valuesOf returns the receipt that would give a row.
func valuesOf(r *cdr.Row, parties cdr.Parties) map[field.Field]string {
	values := map[field.Field]string{
		field.EventID: r.SourceEventID.String(), field.MessageID: r.MessageID.String(), field.OperatorID: string(r.Operator),
		field.TenantID: r.TenantID.String(), field.AccountID: r.AccountID.String(),
		field.To: string(parties.To), field.From: string(parties.From), field.SenderID: string(r.SenderIDRaw),
		field.FinalState: cmp.Or(r.RawStat, string(r.FinalState)), field.EventTime: r.EventTime.String(),
		field.Reference: r.MessageReference, field.SMSCID: r.SMSCID, field.ErrorCode: r.ErrorCode,
		field.Segments: strconv.Itoa(r.Segments), field.Encoding: string(r.Encoding), field.Direction: string(r.Direction),
		field.ChargeType: string(r.ChargeType), field.BillingIndicator: string(r.BillingIndicator),
	}
	if r.SubmittedAt != 0 {
		values[field.SubmittedAt] = r.SubmittedAt.String()
	}
	return values
}
