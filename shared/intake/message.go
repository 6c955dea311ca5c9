package intake

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// message is what is known of a message before it is delivered. What no one has said is absent, and has no default yet.
type message struct {
	tenant  cdr.TenantID
	account cdr.AccountID

	parties    cdr.Parties
	senderName cdr.Address // or a short code

	// reference and link are the operator's id for it, and the link that it went by.
	reference, link string
	submittedAt     cdr.Instant

	segments   int
	encoding   cdr.Encoding
	direction  cdr.Direction
	chargeType cdr.ChargeType
	indicator  cdr.BillingIndicator
}

var (
	directions        = cdr.Directions()
	chargeTypes       = cdr.ChargeTypes()
	billingIndicators = cdr.BillingIndicators()
)

// readMessage reads all that a submission has, and that a receipt may take from one.
func (p *parser) readMessage(r *receipt) {
	if p.has(field.MessageID) || p.has(field.MessageKey) {
		r.row.MessageID = p.readMessageID()
	}
	m := &r.message
	// The nil UUID is how some senders say "none", so it counts as absent.
	m.tenant = read(p, field.TenantID, ownid.Parse)
	m.account = read(p, field.AccountID, ownid.Parse)
	m.direction = readEnum(p, field.Direction, directions)
	p.readRecipient(m)
	p.readSender(m)
	m.reference = read(p, field.Reference, parseText)
	m.link = read(p, field.SMSCID, parseText)
	m.segments = read(p, field.Segments, parseSegments)
	m.encoding = read(p, field.Encoding, parseEncoding)
	m.indicator = readEnum(p, field.BillingIndicator, billingIndicators)
	m.chargeType = readEnum(p, field.ChargeType, chargeTypes)
}

func (p *parser) readRecipient(m *message) {
	m.parties.To = read(p, field.To, p.plan.parse)
	if m.parties.To == "" || m.direction == cdr.MobileOriginated {
		return
	}
	// No file could hold a record to a name, and it would use up its message's id.
	dialled := m.parties.To.Dialled()
	if len(dialled) < minShortCodeDigits || countDigits(dialled) < len(dialled) {
		p.fail(reasonInvalidField, field.To, "a message is delivered to a phone number or a short code; correct it")
	}
	p.checkSubscriber(field.To, m.parties.To)
}

// readSender sorts the sender by what it is, whichever field it came in: a
// phone number is secret, and a name or short code is not.
func (p *parser) readSender(m *message) {
	from := read(p, field.From, p.plan.parse)
	senderID := read(p, field.SenderID, p.plan.parse)
	for _, sender := range [...]cdr.Address{senderID, from} {
		if sender.IsNumber() {
			m.parties.From = sender
		} else {
			m.senderName = cmp.Or(m.senderName, sender)
		}
	}
	if m.direction == cdr.MobileOriginated {
		p.checkSubscriber(field.From, from)
	}
}

// checkSubscriber is strict with the number that a TAP file charges. The other end may be whatever a sender chose.
func (p *parser) checkSubscriber(f field.Field, address cdr.Address) {
	if !p.recorded.Has(f) && p.plan.hasWrongLength(address) {
		p.fail(reasonInvalidField, f, "not a phone number: it has a digit too few or too many; correct it")
	}
}

// fillFrom takes from another statement of the message what this one lacks. The operator's id and the link are not taken,
// since the other may be of another operator.
func (m *message) fillFrom(other *message) {
	// A tenant goes with its account, and a charge type with its direction.
	if m.account.IsZero() || other.account.IsZero() || m.account == other.account {
		m.tenant = cmp.Or(m.tenant, other.tenant)
	}
	if m.direction == "" || m.direction == cmp.Or(other.direction, cdr.MobileTerminated) {
		m.chargeType = cmp.Or(m.chargeType, other.chargeType)
	}
	if m.parties.From == "" && m.senderName == "" {
		m.parties.From, m.senderName = other.parties.From, other.senderName
	}
	m.account = cmp.Or(m.account, other.account)
	m.parties.To = cmp.Or(m.parties.To, other.parties.To)
	m.submittedAt = cmp.Or(m.submittedAt, other.submittedAt)
	m.segments = cmp.Or(m.segments, other.segments)
	m.encoding = cmp.Or(m.encoding, other.encoding)
	m.direction = cmp.Or(m.direction, other.direction)
	m.indicator = cmp.Or(m.indicator, other.indicator)
}

// fillRouteFrom takes the operator's id and the link, from a statement of the same operator.
func (m *message) fillRouteFrom(other *message) {
	m.reference = cmp.Or(m.reference, other.reference)
	m.link = cmp.Or(m.link, other.link)
}

// writeTo puts the message in a record, with the defaults for what is absent. Its phone numbers
// are not put there, and are masked where a carrier has repeated them.
func (m *message) writeTo(r *cdr.Record) {
	r.TenantID, r.AccountID = m.tenant, m.account
	r.SenderIDRaw = m.senderName
	r.MessageReference = maskOwnNumbers(m.reference, m.parties)
	r.SMSCID = maskOwnNumbers(m.link, m.parties)
	r.SubmittedAt = m.submittedAt
	r.Segments = cmp.Or(m.segments, 1)
	r.Encoding = cmp.Or(m.encoding, cdr.GSM7)
	r.Direction = cmp.Or(m.direction, cdr.MobileTerminated)
	r.ChargeType = cmp.Or(m.chargeType, m.derivedChargeType())
	r.BillingIndicator = cmp.Or(m.indicator, cdr.Chargeable)
}

func (m *message) derivedChargeType() cdr.ChargeType {
	switch {
	case m.direction == cdr.MobileOriginated:
		return cdr.ChargeMO
	case m.senderName != "":
		return cdr.ChargeA2P
	case m.parties.From != "":
		return cdr.ChargeP2P
	}
	return cdr.ChargeMT
}

// messageOf returns the message that a record states.
func messageOf(r *cdr.Record, parties cdr.Parties) *message {
	return &message{
		tenant: r.TenantID, account: r.AccountID, parties: parties, senderName: r.SenderIDRaw,
		reference: r.MessageReference, link: r.SMSCID, submittedAt: r.SubmittedAt,
		segments: r.Segments, encoding: r.Encoding, direction: r.Direction, chargeType: r.ChargeType, indicator: r.BillingIndicator,
	}
}

// A stored submission is its format and then its values, as text with NUL between them, which no value can hold.
// Format 1 has the defaults filled in. Format 2 leaves what is absent empty, and an absent count of segments 0.
const (
	messageFormat      = "2"
	olderMessageFormat = "1"
	messageSeparator   = "\x00"
	messageValues      = 13
)

// pack leaves out the time of submission, which is stored in clear.
func (m *message) pack() []byte {
	return []byte(strings.Join([]string{
		messageFormat, m.tenant.String(), m.account.String(), string(m.parties.To), string(m.parties.From), string(m.senderName),
		m.reference, m.link, strconv.Itoa(m.segments),
		string(m.encoding), string(m.direction), string(m.chargeType), string(m.indicator),
	}, messageSeparator))
}

func unpackMessage(packed []byte) (*message, error) {
	v := strings.Split(string(packed), messageSeparator)
	if len(v) != messageValues || v[0] != messageFormat && v[0] != olderMessageFormat {
		return nil, errors.New("a stored submission is in an unknown format")
	}
	m := &message{
		parties: cdr.Parties{To: cdr.Address(v[3]), From: cdr.Address(v[4])}, senderName: cdr.Address(v[5]),
		reference: v[6], link: v[7],
		encoding: cdr.Encoding(v[9]), direction: cdr.Direction(v[10]), chargeType: cdr.ChargeType(v[11]), indicator: cdr.BillingIndicator(v[12]),
	}
	var err error
	m.segments, err = strconv.Atoi(v[8])
	return m, errors.Join(err, m.tenant.UnmarshalText([]byte(v[1])), m.account.UnmarshalText([]byte(v[2])))
}
