package intake

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/smpp"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// receipt is an input, a receipt or a submission, and what was read from it.
type receipt struct {
	Input
	row     cdr.Row // as far as the input, and then its submission, fill it
	parties cdr.Parties
	word    string   // the carrier's state
	refusal *refusal // why it is quarantined
	suspect bool     // it has an unread member that looks like a missing field that sets the price

	// matchKey is set on a submission, and on a bare receipt: one that names no message.
	matchKey string
	// own is what a bare receipt says itself, whichever submission it is matched with.
	own own
	// doubtful is set if it says that it was submitted long after its match was.
	doubtful bool
}

type own struct {
	eventID                cdr.EventID
	eventTime, submittedAt cdr.Instant
	smscID                 string
}

func (r *receipt) final() bool { return r.row.FinalState != "" }

// matched reports whether the receipt's message is known.
func (r *receipt) matched() bool { return !r.row.MessageID.IsZero() }

func (p *parser) readReceipt(r *receipt) {
	row, text := &r.row, smpp.Receipt{}
	if p.has(field.ReceiptText) {
		text = smpp.Parse(string(p.fields[field.ReceiptText]))
	}
	// A field of its own comes first, then the SMPP parameter, then the text.
	// The parameter repeats the id as the operator first gave it, and so in that base.
	base := p.operator.ReceiptIDs
	if p.fill(field.Reference, string(bytes.Trim(p.fields[field.ReceiptedID], "\x00"))) {
		base = p.operator.SubmissionIDs
	}
	p.fill(field.Reference, text.ID)
	p.fill(field.FinalState, cmp.Or(smpp.StateName(string(p.fields[field.MessageState])), text.State))
	p.fill(field.ErrorCode, text.Error)

	if !p.has(field.EventTime) && strings.Trim(text.DoneDate, "0") != "" {
		var err error
		if row.EventTime, err = p.parseCarrierTime(text.DoneDate); err != nil {
			p.fail(reasonInvalidField, field.ReceiptText, "its done date is not a time; give eventTimestamp too")
		}
	}
	if !p.has(field.SubmittedAt) && text.SubmitDate != "" {
		row.SubmittedAt, _ = p.parseCarrierTime(text.SubmitDate) // the record can do without it
	}
	if p.has(field.FinalState) {
		r.word = stateWord(p.fields[field.FinalState])
		if row.FinalState = finalStates[r.word]; r.word == cdr.RawStatDeleted {
			row.RawStat = r.word
		}
	}
	row.MessageReference, row.ErrorCode = read(p, field.Reference, parseText), read(p, field.ErrorCode, parseText)
	p.readInto(field.EventID, &row.SourceEventID)

	if p.has(field.MessageID) || !p.has(field.Reference) {
		p.readOfKnownMessage(r)
	} else {
		p.require(field.FinalState)
		r.matchKey = p.readMatchKey(base)
		r.own = own{row.SourceEventID, row.EventTime, row.SubmittedAt, read(p, field.SMSCID, parseText)}
		row.EventTime = cmp.Or(row.EventTime, row.SubmittedAt)
	}
	p.refuseFuture(field.EventTime, row.EventTime)
}

func (p *parser) readOfKnownMessage(r *receipt) {
	p.require(field.MessageID, field.To, field.FinalState)
	if r.row.EventTime == 0 && !p.has(field.ReceiptText) {
		p.require(field.EventTime)
	}
	if p.readMessage(r); p.refusal == nil {
		r.complete(p.config, p.now)
	}
}

// complete fills in what follows from the rest, once the message is known.
func (r *receipt) complete(cfg *config.Config, now cdr.Instant) {
	row := &r.row
	row.EventTime = cmp.Or(row.EventTime, row.SubmittedAt, now)
	row.UTCOffset = cfg.Zone.Offset(row.EventTime)
	if row.ServiceCenterAddress = cfg.ServiceCenter; isE164(row.SMSCID) {
		row.ServiceCenterAddress = cdr.Address(row.SMSCID)
	}
	if row.SourceEventID.IsZero() {
		row.SourceEventID = derivedEventID(&row.Record)
	}
}

func (p *parser) readSubmission(r *receipt) {
	p.require(field.MessageID, field.Reference, field.To)
	p.readMessage(r)
	r.row.MessageReference, r.matchKey = read(p, field.Reference, parseText), p.readMatchKey(p.operator.SubmissionIDs)
	r.row.SubmittedAt = cmp.Or(r.row.SubmittedAt, r.row.EventTime)
	r.row.EventTime = r.row.SubmittedAt
	p.refuseFuture(field.SubmittedAt, r.row.SubmittedAt)
}

// readMatchKey returns the operator's id in the form in which its submissions and receipts agree.
func (p *parser) readMatchKey(base config.IDBase) string {
	return read(p, field.Reference, func(raw []byte) (string, error) {
		text, err := parseText(raw)
		switch {
		case err != nil:
			return "", err
		case isRounded(text):
			return "", errRounded
		case base == config.Opaque:
			return text, nil
		}
		digits := strings.ToLower(table.Plain(text))
		if base == config.Hex {
			digits = strings.TrimPrefix(digits, "0x")
		}
		id, ok := new(big.Int).SetString(digits, int(base))
		if !ok || id.Sign() < 0 {
			return "", errors.New("not a number in the base that the config file gives this operator's ids; correct one of them")
		}
		return id.String(), nil
	})
}

// maxClockSkew is how far in the future input may be dated.
const maxClockSkew = cdr.Instant(24 * time.Hour / time.Millisecond)

func (p *parser) refuseFuture(f field.Field, t cdr.Instant) {
	if t > p.now+maxClockSkew {
		p.fail(reasonFuture, f, "more than a day in the future; check the sender's clock")
	}
}

func (p *parser) parseCarrierTime(text string) (cdr.Instant, error) {
	if t, ok := smpp.ParseDate(table.Plain(text), p.operator.Zone.Location(), p.operator.LongYears); ok {
		return cdr.InstantOf(t), nil
	}
	return p.parseTime([]byte(text))
}

var eventNamespace = uuid.MustParse("6f1c2a0e-5d0b-4c57-9a3e-cd7a11e7d001")

// derivedEventID leaves the numbers out: the rest of its input is in the row,
// so they could be found by trying them all.
func derivedEventID(r *cdr.Record) cdr.EventID {
	name := fmt.Appendf(nil, "%s %s %s %s", r.MessageID, r.Operator, r.FinalState, r.EventTime)
	return cdr.EventID(uuid.NewSHA1(eventNamespace, name))
}
