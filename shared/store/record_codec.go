package store

import (
	"crypto/sha256"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// recordColumns gives the order that writeRow and readRow follow.
var recordColumns = strings.Fields(`
	operator_id bucket_hour cdr_sequence cdr_id created_at
	source_event_id message_id tenant_id account_id
	msisdn_hash_to msisdn_hash_from sender_id_raw numbers
	recording_entity service_center_address smsc_id message_reference error_code
	final_state raw_stat event_time_stamp utc_offset_minutes submitted_at
	segment_count encoding direction charge_type billing_indicator
	charge_currency charge_amount operator_cost pricing_table_id tap_tariff_class
	adjustment_of adjustment_type charge_delta ticket_id void_reason reason issued_by approved_by job_id
	chain_hash_prev row_hash`)

func writeRow(c *copyData, r *cdr.Row) {
	c.tuple(len(recordColumns))

	c.text(string(r.Operator))
	c.instant(r.Hour.Start())
	c.bigint(r.Sequence)
	c.id(r.ID)
	c.instant(r.CreatedAt)

	c.id(r.SourceEventID)
	c.id(r.MessageID)
	c.id(r.TenantID)
	c.id(r.AccountID)

	c.bytes(r.HashTo[:], true)
	c.bytes(r.HashFrom[:], !r.HashFrom.IsZero())
	c.text(string(r.SenderIDRaw))
	c.bytes(r.Numbers, true)

	c.text(string(r.RecordingEntity))
	c.text(string(r.ServiceCenterAddress))
	c.text(r.SMSCID)
	c.text(r.MessageReference)
	c.text(r.ErrorCode)

	c.text(string(r.FinalState))
	c.text(r.RawStat)
	c.instant(r.EventTime)
	c.smallint(int16(r.UTCOffset))
	c.instant(r.SubmittedAt)

	c.smallint(int16(r.Segments))
	c.text(string(r.Encoding))
	c.text(string(r.Direction))
	c.text(string(r.ChargeType))
	c.text(string(r.BillingIndicator))

	c.text(string(r.Currency))
	c.amount(r.Charge, r.Priced)
	c.amount(r.Cost, r.Costed)
	c.id(r.PricingTableID)
	c.text(r.TariffClass)

	c.id(r.AdjustmentOf)
	c.text(string(r.AdjustmentType))
	c.amount(r.ChargeDelta, r.IsAdjustment())
	c.text(r.TicketID)
	c.text(string(r.VoidReason))
	c.text(r.Reason)
	c.text(r.IssuedBy)
	c.text(r.ApprovedBy)
	c.id(r.JobID)

	c.bytes(r.Prev[:], true)
	c.bytes(r.Hash[:], true)
}

// readRow overwrites all of r. Its Numbers are valid only as long as f's values.
func readRow(f *fields, r *cdr.Row) {
	readText(f, &r.Operator)
	r.Hour = f.hour()
	r.Sequence = f.bigint()
	r.ID = f.id()
	r.CreatedAt = f.instant()

	r.SourceEventID = f.id()
	r.MessageID = f.id()
	r.TenantID = f.id()
	r.AccountID = f.id()

	r.HashTo = f.hash()
	r.HashFrom = f.optionalHash()
	readText(f, &r.SenderIDRaw)
	r.Numbers = f.take()
	r.NumbersDigest = sha256.Sum256(r.Numbers)

	readText(f, &r.RecordingEntity)
	readText(f, &r.ServiceCenterAddress)
	readText(f, &r.SMSCID)
	readText(f, &r.MessageReference)
	readText(f, &r.ErrorCode)

	readText(f, &r.FinalState)
	readText(f, &r.RawStat)
	r.EventTime = f.instant()
	r.UTCOffset = cdr.UTCOffset(f.smallint())
	r.SubmittedAt = f.instant()

	r.Segments = int(f.smallint())
	readText(f, &r.Encoding)
	readText(f, &r.Direction)
	readText(f, &r.ChargeType)
	readText(f, &r.BillingIndicator)

	readText(f, &r.Currency)
	r.Charge, r.Priced = f.amount()
	r.SetCost(f.amount())
	r.PricingTableID = f.id()
	readText(f, &r.TariffClass)

	r.AdjustmentOf = f.id()
	readText(f, &r.AdjustmentType)
	delta, hasDelta := f.amount()
	r.ChargeDelta = delta
	f.require(hasDelta == r.IsAdjustment())
	readText(f, &r.TicketID)
	readText(f, &r.VoidReason)
	readText(f, &r.Reason)
	readText(f, &r.IssuedBy)
	readText(f, &r.ApprovedBy)
	r.JobID = f.id()

	r.Prev = f.hash()
	r.Hash = f.hash()
}

var receiptKeyColumns = strings.Fields(`message_id source_event_id cdr_id operator_id bucket_hour cdr_sequence`)

func writeReceiptKey(c *copyData, r *cdr.Row) {
	c.tuple(len(receiptKeyColumns))
	c.id(r.MessageID)
	c.id(r.SourceEventID)
	c.id(r.ID)
	c.text(string(r.Operator))
	c.instant(r.Hour.Start())
	c.bigint(r.Sequence)
}

var adjustmentKeyColumns = strings.Fields(`
	operator_id original_hour original_sequence bucket_hour cdr_sequence cdr_id message_id depth`)

func writeAdjustmentKey(c *copyData, r replacement) {
	c.tuple(len(adjustmentKeyColumns))
	c.text(string(r.Operator))
	c.instant(r.replaced.Hour.Start())
	c.bigint(r.replaced.Sequence)
	c.instant(r.Hour.Start())
	c.bigint(r.Sequence)
	c.id(r.ID)
	c.id(r.MessageID)
	c.bigint(r.replaced.Depth + 1)
}
