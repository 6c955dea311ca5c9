package tap

import (
	"fmt"
	"math"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// amountKind is one of the sums that a batch's trailer states.
type amountKind int

const (
	charges amountKind = iota
	taxes
	discounts
	refunded // not a kind of its own: refunded+taxes is the sum of the refunded taxes, and so on
)

type amounts [2 * refunded]int64

var totalTags = [...]ber.Tag{
	charges: tagTotalCharge, refunded + charges: tagChargeRefund,
	taxes: tagTotalTax, refunded + taxes: tagTaxRefund,
	discounts: tagTotalDiscount, refunded + discounts: tagDiscountRefund,
}

// tally is what the events or return details read so far come to.
type tally struct {
	events  int64
	byTag   [tagCount]int64
	amounts amounts
	period  period // of the ServiceCentreUsage events
}

func (t *tally) count(tag ber.Tag) {
	t.events++
	t.byTag[tag]++
}

func (c *checker) addToEvent(at ber.Place, kind amountKind, amount int64) {
	if c.event.refund {
		kind += refunded
	}
	c.add(at, &c.event.amounts[kind], amount)
}

// add adds amount to sum. It refuses an overflow even in a quoted event, where [checker.fail] would let it pass.
func (c *checker) add(at ber.Place, sum *int64, amount int64) {
	if amount > math.MaxInt64-*sum {
		c.in.Fail(&ber.Error{Place: at, Err: fmt.Errorf("amounts add up to more than %d", int64(math.MaxInt64))})
		return
	}
	*sum += amount
}

func (c *checker) checkAudit(audit ber.Place) {
	c.requireTotal(audit, tagEventCount, c.tally.events)
	for kind, tag := range totalTags {
		c.requireTotal(audit, tag, c.tally.amounts[kind])
	}
	if c.tally.byTag[tagSCU] < c.tally.events {
		return // senders differ on which time dates an event of another type
	}
	if c.has(audit, tagEarliest) && c.summary.Earliest.Unix() != c.tally.period.earliest.unix {
		c.fail(c.placeOf(tagEarliest), "not the time of the earliest event")
	}
	if c.has(audit, tagLatest) && c.summary.Latest.Unix() != c.tally.period.latest.unix {
		c.fail(c.placeOf(tagLatest), "not the time of the latest event")
	}
}

func (c *checker) checkRAPAudit(audit ber.Place) {
	c.requireTotal(audit, tagReturnCount, c.tally.events)
	c.requireTotal(audit, tagReturnedValue, c.tally.amounts[charges])
	if c.has(audit, tagReturnedTax) {
		c.requireTotal(audit, tagReturnedTax, c.tally.amounts[taxes])
	}
}

// requireTotal checks that the trailer's item tag states sum. A total that is left out counts as 0.
func (c *checker) requireTotal(audit ber.Place, tag ber.Tag, sum int64) {
	if c.has(audit, tag) && c.value(tag) != sum {
		c.fail(c.placeOf(tag), "the file states %d, but its events come to %d", c.value(tag), sum)
	} else if !c.has(audit, tag) && sum != 0 {
		c.fail(audit, "%s is missing, but the events come to %d", typeOf(tag).name, sum)
	}
}

// noteHeading takes what the summary needs from an item outside any event.
func (c *checker) noteHeading(at ber.Place, content []byte) {
	s := &c.summary
	switch at.Tag {
	case tagSender:
		s.Sender = TADIG(content)
	case tagRecipient:
		s.Recipient = TADIG(content)
	case tagSequence, tagRAPSequence:
		if string(content) == "00000" {
			c.fail(at, "sequence numbers start at 00001")
		}
		if s.Sequence == "" { // any later one is that of another file
			s.Sequence = string(content)
		}
	case tagRelease:
		s.Release = fmt.Sprintf("%d.%d", specificationVersion, c.value(tagRelease))
	case tagFileType:
		s.Test = true
	case tagCurrency:
		s.Currency = string(content)
	case tagDecimals:
		s.Decimals = int(c.value(tagDecimals))
	}
}

func (c *checker) summarize() Summary {
	s, sums := c.summary, c.tally.amounts
	s.Events = c.tally.events
	s.TotalCharge = sums[charges]
	s.TotalTax = sums[taxes]
	s.TotalDiscount = sums[discounts]
	s.TotalRefund = sums[refunded+charges]
	if s.Events > 0 {
		s.EventsByType = map[string]int64{}
	}
	for tag, count := range c.tally.byTag {
		if count > 0 {
			s.EventsByType[schema[tag].name] = count
		}
	}
	return s
}
