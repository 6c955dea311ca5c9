package intake

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/input/smpp"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// receipt is an input, which is a receipt or a submission, and what is known of it.
type receipt struct {
	Input
	refusal *refusal // why it is quarantined, whatever the ledger holds
	// suspect is set if it has an unread member that looks like a missing field that sets the price.
	suspect bool

	// message is what the input says of its message, and then what its submission adds.
	message message
	// row has the operator, the ids and the delivery once the input is parsed. It has the rest once it is [receipt.described].
	row cdr.Row

	// word is the sender's word for the state, as it is counted.
	word         string
	unknownState bool

	// bare is set on a receipt that has only the operator's id for its message.
	bare bool
	// matchID is the operator's id, in the form in which its submissions and receipts agree.
	matchID string
	// ownTime and submitDate are the times that the input itself gives. Either may be absent.
	ownTime, submitDate cdr.Instant
	// operatorInDoubt is set if the input names no operator, and no link of one.
	operatorInDoubt bool
	// noOperator is why it will be parked, if no submission gives it an operator.
	noOperator *refusal

	// part is the submission that a receipt reports on, if one was found.
	part *submission.Stored
	// ambiguous is set if the submissions of two messages fit it equally well.
	ambiguous bool
	// attempts is how many ids its message has at its operator. It is set only if the parts were counted from them.
	attempts int
	// owner is the tenant of the message's account. It is absent if the account is not known.
	owner cdr.TenantID
}

func (r *receipt) final() bool { return r.row.FinalState != field.Interim }

// matched reports whether it is known which message the receipt is of.
func (r *receipt) matched() bool { return !r.row.MessageID.IsZero() }

// described reports whether enough is known of the message for a record.
func (r *receipt) described() bool {
	return r.matched() && r.row.Operator != "" && r.message.parties.To != ""
}

func (p *parser) readReceipt(r *receipt) {
	text := p.readReceiptText()
	// A field of its own comes first, then the SMPP parameter, then the text.
	// The parameter repeats the id as the operator first gave it, and so in that base.
	base := p.operator.ReceiptIDs
	if p.fill(field.Reference, string(bytes.Trim(p.fields[field.ReceiptedID], "\x00"))) {
		base = p.operator.SubmissionIDs
	}
	p.fill(field.Reference, text.ID)
	p.fill(field.FinalState, cmp.Or(smpp.StateName(string(p.fields[field.MessageState])), text.State))
	p.fill(field.ErrorCode, smpp.ErrorCode(text.Error, string(p.fields[field.NetworkError])))

	p.readReceiptTimes(r, text)
	p.readState(r)
	r.row.ErrorCode = read(p, field.ErrorCode, parseText)
	r.row.SourceEventID = read(p, field.EventID, ownid.Parse)

	r.bare = p.has(field.Reference) && !p.has(field.MessageID) && !p.has(field.MessageKey)
	if r.bare {
		p.readBareReceipt(r, base)
	} else {
		p.readNamedReceipt(r, base)
	}
	p.refuseFuture(field.EventTime, r.row.EventTime)
}

// readReceiptText reads the carrier's text. SMPP has it in short_message,
// but elsewhere that is the message's own text, which must set nothing.
func (p *parser) readReceiptText() smpp.Receipt {
	if p.has(field.ReceiptText) {
		return smpp.Parse(string(p.fields[field.ReceiptText]))
	}
	statesItself := p.has(field.MessageID) && p.has(field.FinalState) && p.has(field.EventTime)
	if !p.has(field.ShortMessage) || statesItself {
		return smpp.Receipt{}
	}
	text := smpp.ParseShortMessage(string(p.fields[field.ShortMessage]))
	if text != (smpp.Receipt{}) {
		p.fields[field.ReceiptText] = p.fields[field.ShortMessage]
	}
	return text
}

func (p *parser) readReceiptTimes(r *receipt, text smpp.Receipt) {
	r.ownTime = r.row.EventTime
	if !p.has(field.EventTime) && strings.Trim(text.DoneDate, "0") != "" {
		var err error
		r.ownTime, err = p.parseCarrierTime(text.DoneDate)
		if err != nil {
			p.fail(reasonInvalidField, field.ReceiptText, "its done date is not a time; give eventTimestamp too")
		}
	}
	if r.ownTime == 0 {
		r.ownTime = read(p, field.Arrival, p.parseTime)
	}
	if !p.has(field.SubmittedAt) && text.SubmitDate != "" {
		r.submitDate, _ = p.parseCarrierTime(text.SubmitDate) // the record can do without it
	}
	r.row.EventTime = cmp.Or(r.ownTime, r.submitDate)
}

// readBareReceipt reads no more of the message than tells it from another with the same id. The rest is its submission's to say.
func (p *parser) readBareReceipt(r *receipt, base config.IDBase) {
	p.requireOperator()
	p.require(field.FinalState)
	r.message.reference = read(p, field.Reference, parseText)
	r.matchID = read(p, field.Reference, matchIDIn(base))
	r.message.link = read(p, field.SMSCID, parseText)
	// On the wire a receipt goes the other way: from the recipient, to a sender that may be a name.
	to, from := p.addressIn(field.To), p.addressIn(field.From)
	switch {
	case to.IsNumber():
		r.message.parties = cdr.Parties{To: to, From: from}
	case to != "" && from.IsNumber():
		r.message.parties = cdr.Parties{To: from, From: to}
	}
}

// addressIn returns a field's address, or nothing if it cannot be read.
func (p *parser) addressIn(f field.Field) cdr.Address {
	if !p.has(f) {
		return ""
	}
	address, _ := p.plan.parse(p.fields[f])
	return address
}

func (p *parser) readNamedReceipt(r *receipt, base config.IDBase) {
	if !p.has(field.MessageKey) {
		p.require(field.MessageID)
	}
	p.require(field.FinalState)
	if r.ownTime == 0 && !p.has(field.ReceiptText) {
		p.require(field.EventTime)
	}
	p.readMessage(r)
	r.message.submittedAt = r.submitDate
	if r.message.reference != "" {
		// The message's id is enough, so an id that does not fit the base only matches no part.
		r.matchID, _ = matchIDIn(base)(p.fields[field.Reference])
	}
	switch {
	case p.operator.ID != "":
	case p.has(field.MessageKey): // no submission can have its id
		p.requireOperator()
	default:
		r.noOperator = p.missingOperator()
	}
}

func (p *parser) readSubmission(r *receipt) {
	p.requireOperator()
	if !p.has(field.MessageKey) {
		p.require(field.MessageID)
	}
	p.require(field.To)
	p.readMessage(r)
	r.matchID = read(p, field.Reference, matchIDIn(p.operator.SubmissionIDs))
	r.message.submittedAt = cmp.Or(r.submitDate, r.row.EventTime)
	if r.message.submittedAt == 0 {
		r.message.submittedAt = read(p, field.Arrival, p.parseTime)
	}
	r.row.EventTime = r.message.submittedAt
	p.refuseFuture(field.SubmittedAt, r.row.EventTime)
	// A submission has no state. If its sender gives one all the same, that can say that the attempt was refused.
	if p.has(field.FinalState) {
		word := field.StateWord(p.fields[field.FinalState])
		state, known := p.stateOf(word)
		if state == cdr.Rejected || !known && strings.HasPrefix(word, "ESME") {
			r.row.FinalState = cdr.Rejected
		}
	}
}

func (p *parser) readState(r *receipt) {
	if !p.has(field.FinalState) {
		return
	}
	word := field.StateWord(p.fields[field.FinalState])
	state, known := p.stateOf(word)
	r.row.FinalState = state
	r.unknownState = !known
	r.word = countedWord(word)
	if word == cdr.RawStatDeleted && state == cdr.Failed {
		r.row.RawStat = word
	}
}

// stateOf looks a word up among the source's states, then the operator's, and then the usual ones.
func (p *parser) stateOf(word string) (state cdr.FinalState, known bool) {
	if p.recorded.Has(field.FinalState) {
		return field.UsualState(word)
	}
	if p.source != nil {
		state, known = p.source.States.Lookup(word)
	}
	if !known {
		state, known = p.operator.States.Lookup(word)
	}
	if !known {
		state, known = field.UsualState(word)
	}
	return state, known
}
