package intake

import (
	"cmp"
	"encoding"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// maxClockSkew is how far in the future a receipt may be dated.
const maxClockSkew = 24 * time.Hour

// receipt is an input and what was read from it.
type receipt struct {
	Input
	row     cdr.Row // as far as the input fills it
	parties cdr.Parties

	// outcome is set if the input alone decides it. Otherwise the chain does.
	outcome cdr.Outcome
	word    string   // the carrier's state
	refusal *refusal // why it is parked
}

// reachesChain reports whether the receipt is sound and of a known message,
// so that its time tells how far the traffic has come.
func (r *receipt) reachesChain() bool { return r.refusal == nil && !r.row.MessageID.IsZero() }

// parser reads receipts. It belongs to one goroutine.
type parser struct {
	config *config.Config
	plan   dialPlan
	now    cdr.Instant
	json   jsonReader

	// The receipt in hand: its fields, and the first thing wrong with them.
	fields  fields
	refusal *refusal
}

func newParser(cfg *config.Config, now cdr.Instant) *parser {
	return &parser{config: cfg, plan: newDialPlan(cfg.Region), now: now}
}

// parse overwrites r with the receipt in input.
func (p *parser) parse(input Input, r *receipt) {
	*r = receipt{Input: input}
	if len(input.Text) > maxReceiptSize {
		p.refusal = &refusal{reasonTooLong, fmt.Sprintf("longer than %d KiB; write one receipt on each line", maxReceiptSize>>10)}
	} else {
		p.fields, p.refusal = p.json.read(input.Text)
		p.readReceipt(r)
	}
	switch {
	case p.refusal != nil:
		r.outcome, r.refusal = cdr.Quarantined, p.refusal
	case p.has(fieldFinalState) && r.row.FinalState == "":
		r.outcome = cdr.NotFinal
	case r.row.MessageID.IsZero():
		r.outcome = cdr.Orphaned
		r.refusal = refuse(reasonNoSubmission, fieldMessageID, "absent, and no submission matches; send the receipt with its messageId")
	}
}

func (p *parser) readReceipt(r *receipt) {
	row := &r.row
	p.require(fieldOperatorID)
	operator, known := p.config.Operator(string(p.fields[fieldOperatorID]))
	if !known {
		p.fail(reasonUnknownOperator, fieldOperatorID, "not a registered code or alias; correct it, or add the operator to the config file")
		return
	}
	row.Operator, row.RecordingEntity = operator.ID, operator.RecordingEntity

	// A carrier's bare receipt needs no more than something to be matched by.
	if p.has(fieldMessageID) || !p.has(fieldReference) && !p.has(fieldReceiptText) {
		p.require(fieldMessageID, fieldTo, fieldFinalState, fieldEventTime)
	}
	p.readIDs(row)
	p.readTimes(row, operator.Zone)
	if p.has(fieldFinalState) {
		r.word = stateWord(p.fields[fieldFinalState])
		if row.FinalState = finalStates[r.word]; r.word == cdr.RawStatDeleted {
			row.RawStat = r.word
		}
	}
	p.readParties(r)
	p.readDetails(row)
	if row.SourceEventID.IsZero() {
		row.SourceEventID = derivedEventID(&row.Record)
	}
}

func (p *parser) readIDs(row *cdr.Row) {
	// The nil UUID is how some senders say "none", so it counts as absent.
	p.readInto(fieldEventID, &row.SourceEventID)
	p.readInto(fieldMessageID, &row.MessageID)
	p.readInto(fieldTenantID, &row.TenantID)
	p.readInto(fieldAccountID, &row.AccountID)
	if p.has(fieldMessageID) && row.MessageID.IsZero() {
		p.fail(reasonInvalidField, fieldMessageID, "the nil UUID names no message; give its real id, or leave it out")
	}
}

func (p *parser) readTimes(row *cdr.Row, zone cdr.Zone) {
	inZone := func(text []byte) (cdr.Instant, error) { return parseTime(text, zone) }
	row.EventTime = read(p, fieldEventTime, inZone)
	row.SubmittedAt = read(p, fieldSubmittedAt, inZone)
	row.UTCOffset = p.config.Zone.Offset(row.EventTime)
	if row.EventTime > p.now+cdr.Instant(maxClockSkew.Milliseconds()) {
		p.fail(reasonFuture, fieldEventTime, "more than a day in the future; check the sender's clock")
	}
}

// readParties sorts the sender by what it is, whichever field it came in: a
// phone number is secret, and a name or short code is not.
func (p *parser) readParties(r *receipt) {
	r.parties.To = read(p, fieldTo, p.plan.parse)
	from, senderID := read(p, fieldFrom, p.plan.parse), read(p, fieldSenderID, p.plan.parse)
	for _, sender := range [...]cdr.Address{senderID, from} {
		if sender.IsNumber() {
			r.parties.From = sender
		} else {
			r.row.SenderIDRaw = cmp.Or(r.row.SenderIDRaw, sender)
		}
	}
}

var (
	encodings         = cdr.Encodings()
	directions        = cdr.Directions()
	chargeTypes       = cdr.ChargeTypes()
	billingIndicators = cdr.BillingIndicators()
)

func (p *parser) readDetails(row *cdr.Row) {
	row.MessageReference = read(p, fieldReference, parseText)
	row.ErrorCode = read(p, fieldErrorCode, parseText)
	row.SMSCID = read(p, fieldSMSCID, parseText)
	row.ServiceCenterAddress = p.config.ServiceCenter
	if isE164(row.SMSCID) {
		row.ServiceCenterAddress = cdr.Address(row.SMSCID)
	}
	row.Segments = cmp.Or(read(p, fieldSegments, parseSegments), 1)
	row.Encoding = cmp.Or(readEnum(p, fieldEncoding, encodings), cdr.GSM7)
	row.Direction = cmp.Or(readEnum(p, fieldDirection, directions), cdr.MobileTerminated)
	row.BillingIndicator = cmp.Or(readEnum(p, fieldBillingIndicator, billingIndicators), cdr.Chargeable)
	row.ChargeType = cmp.Or(readEnum(p, fieldChargeType, chargeTypes), p.derivedChargeType(row))
}

func (p *parser) derivedChargeType(row *cdr.Row) cdr.ChargeType {
	switch {
	case row.Direction == cdr.MobileOriginated:
		return cdr.ChargeMO
	case row.SenderIDRaw != "":
		return cdr.ChargeA2P
	case p.has(fieldFrom) || p.has(fieldSenderID):
		return cdr.ChargeP2P
	}
	return cdr.ChargeMT
}

var eventNamespace = uuid.MustParse("6f1c2a0e-5d0b-4c57-9a3e-cd7a11e7d001")

// derivedEventID leaves the numbers out: the rest of its input is in the row,
// so they could be found by trying them all.
func derivedEventID(r *cdr.Record) cdr.EventID {
	name := fmt.Appendf(nil, "%s %s %s %s", r.MessageID, r.Operator, r.FinalState, r.EventTime)
	return cdr.EventID(uuid.NewSHA1(eventNamespace, name))
}

func (p *parser) has(f field) bool { return len(p.fields[f]) > 0 }

func (p *parser) fail(why reason, f field, remedy string) {
	if p.refusal == nil {
		p.refusal = refuse(why, f, remedy)
	}
}

func (p *parser) require(required ...field) {
	for _, f := range required {
		if !p.has(f) {
			p.fail(reasonMissingField, f, "missing; add it")
		}
	}
}

func (p *parser) readInto(f field, into encoding.TextUnmarshaler) {
	read(p, f, func(text []byte) (struct{}, error) { return struct{}{}, into.UnmarshalText(text) })
}

// read returns a field's value, or the zero value if it is absent or wrong.
func read[T any](p *parser, f field, parse func([]byte) (T, error)) (value T) {
	if !p.has(f) {
		return value
	}
	value, err := parse(p.fields[f])
	if err != nil {
		p.fail(reasonInvalidField, f, err.Error())
	}
	return value
}

func readEnum[T ~string](p *parser, f field, values []T) T {
	return read(p, f, func(word []byte) (T, error) { return oneOf(word, values) })
}
