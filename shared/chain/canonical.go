package chain

import (
	"crypto/sha256"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// rowBuffer holds an ordinary row on the stack. A longer one spills to the heap.
const rowBuffer = 2048

// RowHash returns sha256(JCS(record) ‖ prev).
func RowHash(r *cdr.Record, prev cdr.Hash) cdr.Hash {
	var buffer [rowBuffer]byte
	record := AppendRecord(buffer[:0], r)
	return sha256.Sum256(append(record, prev[:]...))
}

// AppendRecord appends the RFC 8785 form of r to b, without allocating.
//
// The members are written in the order that RFC 8785 sorts them. A later
// release may add one only if it is absent from every older record.
func AppendRecord(b []byte, r *cdr.Record) []byte {
	b = append(b, '{')
	if !r.AccountID.IsZero() {
		b = end(r.AccountID.Append(begin(b, "accountId")))
	}
	if r.IsAdjustment() {
		b = end(r.AdjustmentOf.Append(begin(b, "adjustmentOf")))
	}
	b = text(b, "adjustmentType", r.AdjustmentType)
	b = text(b, "approverUserId", r.ApprovedBy)
	b = text(b, "billingIndicator", r.BillingIndicator)
	b = end(r.Hour.Append(begin(b, "bucketHour")))
	b = end(r.ID.Append(begin(b, "cdrId")))
	b = end(strconv.AppendInt(begin(b, "cdrSequence"), r.Sequence, 10))
	if r.Priced {
		b = end(r.Charge.Append(begin(b, "chargeAmount")))
	}
	b = text(b, "chargeCurrency", r.Currency)
	if r.IsAdjustment() {
		b = end(r.ChargeDelta.Append(begin(b, "chargeDelta")))
	}
	b = text(b, "chargeType", r.ChargeType)
	if !r.CostDigest.IsZero() {
		b = end(r.CostDigest.Append(begin(b, "costDigest")))
	}
	b = end(r.CreatedAt.Append(begin(b, "createdAt")))
	b = text(b, "direction", r.Direction)
	b = text(b, "encoding", r.Encoding)
	b = text(b, "errorCode", r.ErrorCode)
	b = end(r.EventTime.Append(begin(b, "eventTimeStamp")))
	b = text(b, "finalState", r.FinalState)
	b = text(b, "issuedByUserId", r.IssuedBy)
	if !r.JobID.IsZero() {
		b = end(r.JobID.Append(begin(b, "jobId")))
	}
	b = end(r.EventTime.AppendLocal(begin(b, "localTimeStamp"), r.UTCOffset))
	b = end(r.MessageID.Append(begin(b, "messageId")))
	b = text(b, "messageReference", r.MessageReference)
	if !r.HashFrom.IsZero() {
		b = end(r.HashFrom.Append(begin(b, "msisdnHashFrom")))
	}
	b = end(r.HashTo.Append(begin(b, "msisdnHashTo")))
	b = end(r.NumbersDigest.Append(begin(b, "numbersDigest")))
	b = text(b, "operatorId", r.Operator)
	if !r.PricingTableID.IsZero() {
		b = end(r.PricingTableID.Append(begin(b, "pricingTableId")))
	}
	b = text(b, "rawStat", r.RawStat)
	b = text(b, "reason", r.Reason)
	b = text(b, "recordingEntity", r.RecordingEntity)
	b = append(b, `"segmentCount":`...)
	b = strconv.AppendInt(b, int64(r.Segments), 10)
	b = append(b, ',')
	b = text(b, "senderIdRaw", r.SenderIDRaw)
	b = text(b, "serviceCenterAddress", r.ServiceCenterAddress)
	b = text(b, "smscId", r.SMSCID)
	b = end(r.SourceEventID.Append(begin(b, "sourceEventId")))
	if r.SubmittedAt != 0 {
		b = end(r.SubmittedAt.Append(begin(b, "submittedAt")))
	}
	b = text(b, "tapTariffClass", r.TariffClass)
	if !r.TenantID.IsZero() {
		b = end(r.TenantID.Append(begin(b, "tenantId")))
	}
	b = text(b, "ticketId", r.TicketID)
	b = append(b, `"v":1,`...)
	b = text(b, "voidReason", r.VoidReason)
	b[len(b)-1] = '}' // in place of the last member's comma
	return b
}

// AppendRow appends r with its state and hashes, as the command line and the API show it.
func AppendRow(b []byte, r *cdr.Row, state cdr.State) []byte {
	b = AppendRecord(b, &r.Record)
	b[len(b)-1] = ',' // in place of the closing brace
	b = text(b, "state", state)
	b = end(r.Prev.Append(begin(b, "chainHashPrev")))
	b = r.Hash.Append(begin(b, "rowHash"))
	return append(b, '"', '}')
}

// begin and end enclose a string member whose value needs no escaping.
func begin(b []byte, name string) []byte {
	b = append(b, '"')
	b = append(b, name...)
	return append(b, `":"`...)
}

func end(b []byte) []byte { return append(b, '"', ',') }

// text appends a string member, unless it is empty. The value is valid UTF-8.
func text[T ~string](b []byte, name string, value T) []byte {
	if value == "" {
		return b
	}
	for i := range len(value) {
		if c := value[i]; c < ' ' || c == '"' || c == '\\' {
			return end(appendEscaped(begin(b, name), string(value)))
		}
	}
	return end(append(begin(b, name), value...))
}

// appendEscaped appends the inside of a JSON string, with the escapes of RFC 8785, section 3.2.2.2.
func appendEscaped(b []byte, value string) []byte {
	for i := range len(value) {
		switch c := value[i]; {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c >= ' ':
			b = append(b, c)
		case shortEscapes[c] != 0:
			b = append(b, '\\', shortEscapes[c])
		default:
			b = append(b, '\\', 'u', '0', '0', '0'+c>>4, "0123456789abcdef"[c&15])
		}
	}
	return b
}

var shortEscapes = [' ']byte{'\b': 'b', '\t': 't', '\n': 'n', '\f': 'f', '\r': 'r'}
