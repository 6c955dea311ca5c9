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
	r, err := in.readCorrected(valuesOf(old, parties), set)
	if err != nil {
		return cdr.Row{}, err
	}
	row := r.row
	row.ID, row.Position, row.CreatedAt = old.ID, old.Position, old.CreatedAt
	row.Price, row.Adjustment = old.Price, old.Adjustment
	row.RecordingEntity = old.RecordingEntity
	if row.SMSCID == old.SMSCID {
		row.ServiceCenterAddress = old.ServiceCenterAddress
	}
	if r.message.parties != parties || row.TenantID != old.TenantID {
		err = in.keeper.Hide(ctx, &row, r.message.parties)
		return row, err
	}
	row.HashTo, row.HashFrom = old.HashTo, old.HashFrom
	row.Numbers, row.NumbersDigest = old.Numbers, old.NumbersDigest
	return row, nil
}

// correctable is the fields that a record holds as they came, less those that say which record it is.
var correctable = []field.Field{
	field.TenantID, field.AccountID, field.To, field.From, field.SenderID, field.FinalState, field.EventTime, field.SubmittedAt,
	field.Reference, field.SMSCID, field.ErrorCode, field.Segments, field.Encoding, field.Direction, field.ChargeType, field.BillingIndicator,
}

// readCorrected reads the receipt that has a record's values, but for those that are set.
func (in *Intake) readCorrected(values field.Values, set map[string]string) (*receipt, error) {
	var fix Fix
	for _, name := range slices.Sorted(maps.Keys(set)) {
		if err := fix.Set(name, set[name]); err != nil {
			return nil, err
		}
	}
	p := in.begin().parser
	for f := range field.Count {
		value, given := fix.set[f]
		switch {
		case !given:
			p.recorded = p.recorded.With(f)
		case !slices.Contains(correctable, f):
			return nil, fault.Invalid.Errorf("%s cannot be corrected; void the record instead", f)
		default:
			values[f] = []byte(value)
		}
	}
	r := new(receipt)
	p.parse(Input{Text: values.AppendJSON(nil)}, r)
	p.require(field.To)
	switch {
	case p.refusal != nil:
		return nil, fault.Invalid.Errorf("%s", p.refusal.detail)
	case !r.final():
		return nil, fault.Invalid.Errorf("finalState: write one of %v", cdr.FinalStates())
	}
	r.fillRow(in.config, p.now)
	return r, nil
}

// valuesOf returns the receipt that would give a row.
func valuesOf(r *cdr.Row, parties cdr.Parties) (values field.Values) {
	for f, text := range map[field.Field]string{
		field.EventID: r.SourceEventID.String(), field.MessageID: r.MessageID.String(), field.OperatorID: string(r.Operator),
		field.TenantID: r.TenantID.String(), field.AccountID: r.AccountID.String(),
		field.To: string(parties.To), field.From: string(parties.From), field.SenderID: string(r.SenderIDRaw),
		field.FinalState: cmp.Or(r.RawStat, string(r.FinalState)), field.EventTime: r.EventTime.String(),
		field.Reference: r.MessageReference, field.SMSCID: r.SMSCID, field.ErrorCode: r.ErrorCode,
		field.Segments: strconv.Itoa(r.Segments), field.Encoding: string(r.Encoding), field.Direction: string(r.Direction),
		field.ChargeType: string(r.ChargeType), field.BillingIndicator: string(r.BillingIndicator),
	} {
		values[f] = []byte(text)
	}
	if r.SubmittedAt != 0 {
		values[field.SubmittedAt] = r.SubmittedAt.Append(nil)
	}
	return values
}
