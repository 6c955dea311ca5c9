package volume

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// appendRow appends a row's line: the record, its hashes, and what its numbersDigest and
// costDigest cover, which is the encrypted numbers and the cost.
func appendRow(b []byte, r *cdr.Row) []byte {
	b = chain.AppendRow(b, r, "")
	b = b[:len(b)-1] // reopen the object
	b = append(b, `,"numbersBase64":"`...)
	b = base64.StdEncoding.AppendEncode(b, r.Numbers)
	if r.Costed {
		b = append(b, `","operatorCost":"`...)
		b = r.Cost.Append(b)
	}
	return append(b, '"', '}')
}

// parseRow overwrites r with a line's row, and reports whether the line is exactly what [appendRow]
// writes for that row. This one comparison catches any member that is unknown, repeated, unreadable
// or at odds with another, so [nextMember] and [setMember] ignore their errors.
func parseRow(line []byte, r *cdr.Row) bool {
	*r = cdr.Row{}
	for rest := line; len(rest) > 1; {
		var name, value []byte
		name, value, rest = nextMember(rest[1:])
		setMember(r, name, value)
	}
	r.NumbersDigest = sha256.Sum256(r.Numbers)
	r.SetCost(r.Cost, r.Costed)
	var buffer [2048]byte
	return utf8.Valid(line) && bytes.Equal(line, appendRow(buffer[:0], r))
}

// nextMember cuts "name":"value" or "name":number from text.
func nextMember(text []byte) (name, value, rest []byte) {
	name, rest, _ = bytes.Cut(text, []byte{':'})
	name = bytes.Trim(name, `"`)
	if len(rest) == 0 || rest[0] != '"' {
		end := max(0, bytes.IndexAny(rest, ",}"))
		return name, rest[:end], rest[end:]
	}
	end := 1 + bytes.IndexByte(rest[1:], '"')
	if end > 0 && bytes.IndexByte(rest[:end], '\\') < 0 {
		return name, rest[1:end], rest[end+1:]
	}
	// Only a string with an escape, or with no end, needs a real decoder.
	decoder := jsontext.NewDecoder(bytes.NewBuffer(rest))
	token, _ := decoder.ReadToken()
	return name, []byte(token.String()), rest[decoder.InputOffset():]
}

// setMember sets the field of r that a member stands for. It passes over the members
// that follow from others, such as the digests.
func setMember(r *cdr.Row, name, value []byte) {
	switch string(name) {
	case "accountId":
		_ = r.AccountID.UnmarshalText(value)
	case "adjustmentOf":
		_ = r.AdjustmentOf.UnmarshalText(value)
	case "adjustmentType":
		setText(&r.AdjustmentType, value)
	case "approverUserId":
		setText(&r.ApprovedBy, value)
	case "billingIndicator":
		setText(&r.BillingIndicator, value)
	case "bucketHour":
		_ = r.Hour.UnmarshalText(value)
	case "cdrId":
		_ = r.ID.UnmarshalText(value)
	case "cdrSequence":
		r.Sequence, _ = strconv.ParseInt(string(value), 10, 64)
	case "chainHashPrev":
		_ = r.Prev.UnmarshalText(value)
	case "chargeAmount":
		r.Priced = r.Charge.UnmarshalText(value) == nil
	case "chargeCurrency":
		setText(&r.Currency, value)
	case "chargeDelta":
		_ = r.ChargeDelta.UnmarshalText(value)
	case "chargeType":
		setText(&r.ChargeType, value)
	case "createdAt":
		_ = r.CreatedAt.UnmarshalText(value)
	case "direction":
		setText(&r.Direction, value)
	case "encoding":
		setText(&r.Encoding, value)
	case "errorCode":
		setText(&r.ErrorCode, value)
	case "finalState":
		setText(&r.FinalState, value)
	case "issuedByUserId":
		setText(&r.IssuedBy, value)
	case "jobId":
		_ = r.JobID.UnmarshalText(value)
	case "localTimeStamp":
		var local time.Time
		_ = local.UnmarshalText(value)
		_, offset := local.Zone()
		r.EventTime, r.UTCOffset = cdr.InstantOf(local), cdr.UTCOffset(offset/60)
	case "messageId":
		_ = r.MessageID.UnmarshalText(value)
	case "messageReference":
		setText(&r.MessageReference, value)
	case "msisdnHashFrom":
		_ = r.HashFrom.UnmarshalText(value)
	case "msisdnHashTo":
		_ = r.HashTo.UnmarshalText(value)
	case "numbersBase64":
		r.Numbers, _ = base64.StdEncoding.AppendDecode([]byte{}, value)
	case "operatorCost":
		r.Costed = r.Cost.UnmarshalText(value) == nil
	case "operatorId":
		setText(&r.Operator, value)
	case "pricingTableId":
		_ = r.PricingTableID.UnmarshalText(value)
	case "rawStat":
		setText(&r.RawStat, value)
	case "reason":
		setText(&r.Reason, value)
	case "recordingEntity":
		setText(&r.RecordingEntity, value)
	case "rowHash":
		_ = r.Hash.UnmarshalText(value)
	case "segmentCount":
		r.Segments, _ = strconv.Atoi(string(value))
	case "senderIdRaw":
		setText(&r.SenderIDRaw, value)
	case "serviceCenterAddress":
		setText(&r.ServiceCenterAddress, value)
	case "smscId":
		setText(&r.SMSCID, value)
	case "sourceEventId":
		_ = r.SourceEventID.UnmarshalText(value)
	case "submittedAt":
		_ = r.SubmittedAt.UnmarshalText(value)
	case "tapTariffClass":
		setText(&r.TariffClass, value)
	case "tenantId":
		_ = r.TenantID.UnmarshalText(value)
	case "ticketId":
		setText(&r.TicketID, value)
	case "voidReason":
		setText(&r.VoidReason, value)
	}
}

func setText[T ~string](into *T, value []byte) { *into = T(value) }
