package intake

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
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
	for _, fixed := range []field{fieldEventID, fieldMessageID, fieldOperatorID, fieldReceiptText, fieldReceiptedID, fieldMessageState} {
		if _, given := fix.set[fixed]; given {
			return cdr.Row{}, fault.Invalid.Errorf("%s cannot be corrected; void the record instead", fieldNames[fixed][0])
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
func valuesOf(r *cdr.Row, parties cdr.Parties) map[field]string {
	values := map[field]string{
		fieldEventID: r.SourceEventID.String(), fieldMessageID: r.MessageID.String(), fieldOperatorID: string(r.Operator),
		fieldTenantID: r.TenantID.String(), fieldAccountID: r.AccountID.String(),
		fieldTo: string(parties.To), fieldFrom: string(parties.From), fieldSenderID: string(r.SenderIDRaw),
		fieldFinalState: cmp.Or(r.RawStat, string(r.FinalState)), fieldEventTime: r.EventTime.String(),
		fieldReference: r.MessageReference, fieldSMSCID: r.SMSCID, fieldErrorCode: r.ErrorCode,
		fieldSegments: strconv.Itoa(r.Segments), fieldEncoding: string(r.Encoding), fieldDirection: string(r.Direction),
		fieldChargeType: string(r.ChargeType), fieldBillingIndicator: string(r.BillingIndicator),
	}
	if r.SubmittedAt != 0 {
		values[fieldSubmittedAt] = r.SubmittedAt.String()
	}
	return values
}
