package tap

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// MessageStatus is how a message ended.
type MessageStatus int

// The values are those of the messageStatus item.
const (
	Undeliverable MessageStatus = iota
	Expired
	Delivered
	Deleted
)

// Event is one message, written as a ServiceCentreUsage.
type Event struct {
	MSISDN      string // the charged party: international digits, no plus sign
	Originating bool   // the charged party sent the message
	OtherParty  string // any text, or empty; the writer escapes it
	Status      MessageStatus
	// Deposit and Completion are written to the second, each in its own zone.
	Deposit, Completion time.Time
	Charge              int64    // in millionths of the batch's currency
	Info                [][]byte // operatorSpecInformation items, in printable ASCII
	// ReturnedIn is set if this event replaces an earlier one. It is the number of the RAP file that returns that one.
	ReturnedIn int64
}

// ErrUnencodable marks an event that TAP cannot carry. Set the event aside and
// go on: the batch is as it was. The error names the item, never its value.
var ErrUnencodable = errors.New("the event cannot be encoded")

const (
	maxMSISDNDigits = 18
	maxOffsetCodes  = 100

	onlyRow        = 0 // the code of the one rate, entity and description in our tables
	normalPriority = 1
	plainMessage   = 0
	wholeCharge    = "00" // the charge type that counts towards totals; others are breakdowns
)

// eventEncoder encodes events one at a time and gives each UTC offset a code.
type eventEncoder struct {
	out     ber.Builder
	scratch []byte
	offsets []utcOffset // by code
}

// encode returns e's bytes, valid until the next call, and the time that dates
// its charge. After an error the offset table is unchanged.
func (c *eventEncoder) encode(e *Event) ([]byte, stamp, error) {
	if err := e.validate(); err != nil {
		return nil, stamp{}, err
	}
	deposit, err := stampOf(e.Deposit)
	if err != nil {
		return nil, stamp{}, fmt.Errorf("depositTimeStamp: %w", err)
	}
	completion, err := stampOf(e.Completion)
	if err != nil {
		return nil, stamp{}, fmt.Errorf("completionTimeStamp: %w", err)
	}
	if completion.unix < deposit.unix {
		return nil, stamp{}, errors.New("completionTimeStamp is before depositTimeStamp")
	}

	known := len(c.offsets)
	c.out.Reset()
	c.out.Open(tagSCU)
	c.encodeParties(e)
	if e.ReturnedIn > 0 {
		c.out.Text(tagRAPSequence, WireSequence(e.ReturnedIn))
	}
	c.out.Int(tagEntityCode, onlyRow)
	c.encodeCharge(e)
	c.encodeTimes(deposit, completion)
	encodeInfo(&c.out, tagInfoList, e.Info)
	c.out.Close()

	switch {
	case len(c.offsets) > maxOffsetCodes:
		err = errors.New("utcTimeOffsetCode: the file's table of offsets is full")
	case len(c.out.Bytes()) > ber.MaxItem:
		err = errors.New("nonChargedNumber and operatorSpecInformation are too long for one event")
	default:
		return c.out.Bytes(), completion, nil
	}
	c.offsets = c.offsets[:known]
	return nil, stamp{}, err
}

func (e *Event) validate() error {
	switch {
	case !usertext.IsDigits(e.MSISDN):
		return errors.New("msisdn is not a number")
	case len(e.MSISDN) > maxMSISDNDigits:
		return errors.New("msisdn is too long")
	case e.Charge < 0:
		return errors.New("charge is negative")
	case e.Charge > math.MaxInt32:
		return errors.New("charge is too large for one event")
	case e.Status < Undeliverable || e.Status > Deleted:
		return errors.New("messageStatus is unknown")
	}
	for _, item := range e.Info {
		if !isText(item) {
			return errors.New("operatorSpecInformation is blank or not printable ASCII")
		}
	}
	return nil
}

func (c *eventEncoder) encodeParties(e *Event) {
	out := &c.out
	out.Open(tagSCUBasics)
	out.Open(tagSCUSubscriber)
	out.Open(tagGSMSubscriber)
	c.scratch = appendBCD(c.scratch[:0], e.MSISDN)
	out.Octets(tagMSISDN, c.scratch)
	out.Close()
	out.Close()
	if e.Originating {
		out.Int(tagPartyStatus, 0)
	} else {
		out.Int(tagPartyStatus, 1)
	}
	c.scratch = AppendEscaped(c.scratch[:0], e.OtherParty)
	out.Octets(tagNonChargedNumber, c.scratch)
	out.Close()
}

func (c *eventEncoder) encodeCharge(e *Event) {
	out := &c.out
	out.Open(tagChargeInformation)
	out.Text(tagChargedItem, "E") // charged by the event
	out.Int(tagRateCode, onlyRow)
	out.Open(tagChargeDetails)
	out.Open(tagChargeDetail)
	out.Text(tagChargeType, wholeCharge)
	out.Int(tagCharge, e.Charge)
	out.Close()
	out.Close()
	out.Close()

	out.Open(tagSCUChargeType)
	out.Int(tagMessageStatus, int64(e.Status))
	out.Int(tagPriority, normalPriority)
	out.Int(tagMessageType, plainMessage)
	out.Int(tagDescriptionCode, onlyRow)
	out.Close()
}

func (c *eventEncoder) encodeTimes(deposit, completion stamp) {
	c.out.Open(tagSCUTimes)
	deposit.encodeShort(&c.out, tagDeposit, c.offsetCode(deposit.offset))
	completion.encodeShort(&c.out, tagCompletion, c.offsetCode(completion.offset))
	c.out.Text(tagChargingPoint, "C") // the completion dates the charge
	c.out.Close()
}

func encodeInfo(out *ber.Builder, list ber.Tag, items [][]byte) {
	if len(items) == 0 {
		return
	}
	out.Open(list)
	for _, item := range items {
		out.Octets(tagInfo, item)
	}
	out.Close()
}

// offsetCode returns an offset's code in the file's table, and adds the offset if it is new.
func (c *eventEncoder) offsetCode(offset utcOffset) int {
	if code := slices.Index(c.offsets, offset); code >= 0 {
		return code
	}
	c.offsets = append(c.offsets, offset)
	return len(c.offsets) - 1
}
