package tap

import "github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"

// codeTable is one of the tables at the head of a batch, to which its events
// refer by code. It keeps the one thing about each row that a rule needs.
type codeTable map[int64]int64

type codeTables struct {
	offsets      codeTable // the offset
	entities     codeTable // the entity's type
	discounts    codeTable // the fixed amount, or 0 for a rate
	rates        codeTable
	taxes        codeTable
	descriptions codeTable
}

func newCodeTables() codeTables {
	return codeTables{codeTable{}, codeTable{}, codeTable{}, codeTable{}, codeTable{}, codeTable{}}
}

// eventState is what is known of the event being read.
type eventState struct {
	ReadEvent
	open    bool // the reader is inside the event
	quoted  bool // the event is one that a RAP file returns
	amounts amounts
	info    []span // where the items of Info are

	wholeCharge  bool  // the latest chargeType is 00
	wholeCharges int   // in the current list of charge details
	listCharge   int64 // the charge of type 00 in that list
	refund       bool  // the current content service is a refund

	offset, entityType, fixedDiscount int64 // what the latest code of each kind stands for
	deposit, completion               stamp
}

// span is part of an event's bytes. Slices would not survive a refill of the buffer.
type span struct{ start, end int }

// readEvent checks the event that the reader has just found, adds it to the tally, and hands it to c.each.
func (c *checker) readEvent(quoted bool) {
	e, at := &c.event, c.in.Place
	if quoted && e.Offset > c.latest[tagSevereReturn].offset {
		c.fail(at, "a second event in one severeReturn")
	}
	e.Tag, e.Offset = int(at.Tag), at.Offset
	e.MSISDN = e.MSISDN[:0]
	e.Info = e.Info[:0]
	e.info = e.info[:0]
	e.amounts = amounts{}
	e.open, e.quoted = true, quoted
	c.item()
	e.open, e.quoted = false, false
	for kind, amount := range e.amounts {
		c.add(at, &c.tally.amounts[kind], amount)
	}
	if c.each == nil || c.in.Err() != nil {
		return
	}
	e.Charge = e.amounts[charges]
	e.Raw = c.in.Since(at.Offset)
	for _, s := range e.info {
		e.Info = append(e.Info, e.Raw[s.start:s.end:s.end])
	}
	c.handed = e.ReadEvent
	c.in.Fail(c.each(&c.handed))
}

// noteValue applies the rules for a valid primitive item.
func (c *checker) noteValue(at ber.Place, value int64) {
	e, content := &c.event, c.in.Content
	if !e.open {
		c.noteHeading(at, content)
		return
	}
	switch at.Tag {
	case tagMSISDN:
		if e.Tag == int(tagSCU) {
			e.MSISDN = appendDigits(e.MSISDN[:0], content)
		}
	case tagInfo:
		end := len(c.in.Since(e.Offset))
		e.info = append(e.info, span{end - len(content), end})
	case tagChargeType:
		e.wholeCharge = string(content) == wholeCharge
	case tagRefundIndicator:
		e.refund = true
	case tagCAMELFee:
		c.addToEvent(at, charges, value)
	case tagTaxValue:
		c.addToEvent(at, taxes, value)
	case tagOffsetCode:
		e.offset = c.lookUp(at, c.tables.offsets, value)
	case tagEntityCode:
		e.entityType = c.lookUp(at, c.tables.entities, value)
	case tagDiscountCode:
		e.fixedDiscount = c.lookUp(at, c.tables.discounts, value)
	case tagRateCode:
		c.lookUp(at, c.tables.rates, value)
	case tagTaxCode:
		c.lookUp(at, c.tables.taxes, value)
	case tagDescriptionCode:
		c.lookUp(at, c.tables.descriptions, value)
	}
}

// noteEnd applies the rules for a constructed item that has ended.
func (c *checker) noteEnd(at ber.Place) {
	if c.event.open {
		c.noteEndInEvent(at)
		return
	}
	switch at.Tag {
	case tagOffsetRow:
		c.define(at, c.tables.offsets, tagOffsetCode, c.value(tagOffset))
	case tagEntityRow:
		c.define(at, c.tables.entities, tagEntityCode, c.value(tagEntityType))
	case tagDiscountRow:
		c.define(at, c.tables.discounts, tagDiscountCode, c.valueIn(at, tagFixedDiscount))
	case tagRateRow:
		c.define(at, c.tables.rates, tagRateCode, 0)
	case tagTaxRow:
		c.define(at, c.tables.taxes, tagTaxCode, 0)
	case tagDescriptionRow:
		c.define(at, c.tables.descriptions, tagDescriptionCode, 0)
	case tagEarliest:
		c.summary.Earliest = c.stamp(c.value(tagOffset)).time()
	case tagLatest:
		c.summary.Latest = c.stamp(c.value(tagOffset)).time()
	case tagAudit:
		c.checkAudit(at)
	case tagSevereReturn:
		if c.event.Offset < at.Offset {
			c.fail(at, "no event of a known type is quoted")
		}
		c.tally.count(at.Tag)
	case tagStopReturn, tagMissingReturn, tagFatalReturn:
		c.tally.count(at.Tag)
	case tagRAPAudit:
		c.checkRAPAudit(at)
	}
}

// noteEndInEvent is [checker.noteEnd] for an item inside an event, or the event itself.
func (c *checker) noteEndInEvent(at ber.Place) {
	e := &c.event
	switch at.Tag {
	case tagChargeDetail:
		if e.wholeCharge && c.has(at, tagChargeType) {
			e.wholeCharges++
			e.listCharge = c.valueIn(at, tagCharge)
			c.addToEvent(at, charges, e.listCharge)
		}
	case tagChargeDetails:
		if e.wholeCharges != 1 {
			c.fail(at, "%d charges of type 00, where there must be one", e.wholeCharges)
		}
		e.wholeCharges = 0
	case tagChargeInformation, tagSessionCharge:
		c.requireRate(at, e.listCharge)
	case tagMessagingEvent:
		c.addToEvent(at, charges, c.valueIn(at, tagCharge))
		c.requireRate(at, c.value(tagCharge))
	case tagDiscountInformation:
		if c.has(at, tagDiscount) {
			c.addToEvent(at, discounts, c.value(tagDiscount))
		} else {
			c.addToEvent(at, discounts, e.fixedDiscount)
		}
	case tagContentService:
		e.refund = false
	case tagDeposit:
		e.deposit = c.stamp(e.offset)
	case tagCompletion:
		e.completion = c.stamp(e.offset)
	case tagSCU:
		c.checkSCU(at)
	}
}

func (c *checker) checkSCU(at ber.Place) {
	e := &c.event
	if e.entityType != entitySMSC {
		c.fail(at, "recEntityCode does not name a service centre")
	}
	if e.completion.unix < e.deposit.unix {
		c.fail(at, "completionTimeStamp is before depositTimeStamp")
	}
	if c.value(tagChargingPoint) == 'D' {
		c.tally.period.include(e.deposit)
	} else {
		c.tally.period.include(e.completion)
	}
}

func (c *checker) requireRate(at ber.Place, charge int64) {
	if charge > 0 && !c.has(at, tagRateCode) {
		c.fail(at, "a charge needs an exchangeRateCode")
	}
}

// stamp returns the latest local time as read on a clock at offset.
func (c *checker) stamp(offset int64) stamp {
	return stamp{c.value(tagLocalTime) - offset, utcOffset(offset)}
}

// define adds the row that has just ended to its table, under the code in the row's item codeTag.
func (c *checker) define(row ber.Place, table codeTable, codeTag ber.Tag, value int64) {
	code := c.value(codeTag)
	if _, taken := table[code]; taken {
		c.fail(row, "%s %d is defined twice", typeOf(codeTag).name, code)
	}
	table[code] = value
}

func (c *checker) lookUp(at ber.Place, table codeTable, code int64) int64 {
	value, defined := table[code]
	if !defined && !c.event.quoted { // a quoted event refers to the tables of the file it came from
		c.fail(at, "code %d is not in the file's table", code)
	}
	return value
}
