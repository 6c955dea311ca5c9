package intake

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

var (
	encodings         = cdr.Encodings()
	directions        = cdr.Directions()
	chargeTypes       = cdr.ChargeTypes()
	billingIndicators = cdr.BillingIndicators()
)

// readMessage reads what is known of a message before it is delivered: all that
// a submission has, and that a bare receipt takes from one.
func (p *parser) readMessage(r *receipt) {
	row := &r.row
	// The nil UUID is how some senders say "none", so it counts as absent.
	p.readInto(field.MessageID, &row.MessageID)
	p.readInto(field.TenantID, &row.TenantID)
	p.readInto(field.AccountID, &row.AccountID)
	if p.has(field.MessageID) && row.MessageID.IsZero() {
		p.fail(reasonInvalidField, field.MessageID, "the nil UUID names no message; give its real id, or leave it out")
	}
	row.Direction = cmp.Or(readEnum(p, field.Direction, directions), cdr.MobileTerminated)
	p.readParties(r)
	row.SMSCID = read(p, field.SMSCID, parseText)
	row.Segments = cmp.Or(read(p, field.Segments, parseSegments), 1)
	row.Encoding = cmp.Or(readEnum(p, field.Encoding, encodings), cdr.GSM7)
	row.BillingIndicator = cmp.Or(readEnum(p, field.BillingIndicator, billingIndicators), cdr.Chargeable)
	row.ChargeType = cmp.Or(readEnum(p, field.ChargeType, chargeTypes), derivedChargeType(r))
}

// readParties sorts the sender by what it is, whichever field it came in: a
// phone number is secret, and a name or short code is not.
func (p *parser) readParties(r *receipt) {
	r.parties.To = read(p, field.To, p.plan.parse)
	// No file could hold such a record, and it would use up its message's id.
	if to := r.parties.To.Dialled(); r.row.Direction == cdr.MobileTerminated && (len(to) < minShortCodeDigits || countDigits(to) < len(to)) {
		p.fail(reasonInvalidField, field.To, "a message is delivered to a phone number or a short code; correct it")
	}
	from, senderID := read(p, field.From, p.plan.parse), read(p, field.SenderID, p.plan.parse)
	for _, sender := range [...]cdr.Address{senderID, from} {
		if sender.IsNumber() {
			r.parties.From = sender
		} else {
			r.row.SenderIDRaw = cmp.Or(r.row.SenderIDRaw, sender)
		}
	}
}

func derivedChargeType(r *receipt) cdr.ChargeType {
	switch {
	case r.row.Direction == cdr.MobileOriginated:
		return cdr.ChargeMO
	case r.row.SenderIDRaw != "":
		return cdr.ChargeA2P
	case r.parties.From != "":
		return cdr.ChargeP2P
	}
	return cdr.ChargeMT
}

// A stored submission is its format and then its values, as text with NUL
// between them, which no value can hold.
const (
	messageFormat    = "1"
	messageSeparator = "\x00"
	messageValues    = 13
)

func packMessage(r *receipt) []byte {
	row := &r.row
	return []byte(strings.Join([]string{
		messageFormat, row.TenantID.String(), row.AccountID.String(), string(r.parties.To), string(r.parties.From), string(row.SenderIDRaw),
		row.MessageReference, row.SMSCID, strconv.Itoa(row.Segments),
		string(row.Encoding), string(row.Direction), string(row.ChargeType), string(row.BillingIndicator),
	}, messageSeparator))
}

func unpackMessage(packed []byte, r *receipt) (err error) {
	row, v := &r.row, strings.Split(string(packed), messageSeparator)
	if len(v) != messageValues || v[0] != messageFormat {
		return errors.New("a stored submission is in an unknown format")
	}
	r.parties, row.SenderIDRaw = cdr.Parties{To: cdr.Address(v[3]), From: cdr.Address(v[4])}, cdr.Address(v[5])
	row.MessageReference, row.SMSCID = v[6], v[7]
	row.Segments, err = strconv.Atoi(v[8])
	row.Encoding, row.Direction = cdr.Encoding(v[9]), cdr.Direction(v[10])
	row.ChargeType, row.BillingIndicator = cdr.ChargeType(v[11]), cdr.BillingIndicator(v[12])
	return errors.Join(err, row.TenantID.UnmarshalText([]byte(v[1])), row.AccountID.UnmarshalText([]byte(v[2])))
}
