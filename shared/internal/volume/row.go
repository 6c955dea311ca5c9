package volume

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// appendRow appends a row's line: the row, its hashes, and what its two digests cover.
func appendRow(b []byte, r *cdr.Row) []byte {
	b = chain.AppendRow(b, r, "")
	b = base64.StdEncoding.AppendEncode(append(b[:len(b)-1], `,"numbersBase64":"`...), r.Numbers)
	if r.Costed {
		b = r.Cost.Append(append(b, `","operatorCost":"`...))
	}
	return append(b, '"', '}')
}

// members has those of a row's line that do not follow from the others.
type members struct {
	CdrID                             cdr.RecordID
	OperatorID                        cdr.OperatorID
	BucketHour                        cdr.Hour
	CdrSequence                       int64 `json:",string"`
	CreatedAt, SubmittedAt            cdr.Instant
	LocalTimeStamp                    time.Time
	SourceEventID                     cdr.EventID
	MessageID                         cdr.MessageID
	TenantID                          cdr.TenantID
	AccountID                         cdr.AccountID
	MsisdnHashTo, MsisdnHashFrom      cdr.Hash
	SenderIDRaw, ServiceCenterAddress cdr.Address
	RecordingEntity                   cdr.RecordingEntity

	SmscID, MessageReference, ErrorCode, RawStat string

	FinalState       cdr.FinalState
	SegmentCount     int
	Encoding         cdr.Encoding
	Direction        cdr.Direction
	ChargeType       cdr.ChargeType
	BillingIndicator cdr.BillingIndicator

	ChargeCurrency             cdr.Currency
	ChargeAmount, OperatorCost *cdr.Amount
	PricingTableID             cdr.PricingTableID
	TapTariffClass             string

	AdjustmentOf   cdr.RecordID
	AdjustmentType cdr.AdjustmentType
	ChargeDelta    cdr.Amount
	VoidReason     cdr.VoidReason
	JobID          cdr.JobID

	TicketID, Reason, IssuedByUserID, ApproverUserID string

	ChainHashPrev, RowHash cdr.Hash
	NumbersBase64          []byte
}

// parseRow overwrites r, and reports whether the line is exactly what [appendRow] writes for it.
// So no member can be unknown, repeated or at odds with another.
func parseRow(line []byte, r *cdr.Row) bool {
	var m members
	if json.Unmarshal(line, &m) != nil {
		return false
	}
	_, offset := m.LocalTimeStamp.Zone()
	*r = cdr.Row{Prev: m.ChainHashPrev, Hash: m.RowHash, Numbers: m.NumbersBase64, Record: cdr.Record{
		ID: m.CdrID, Operator: m.OperatorID, Position: cdr.Position{Hour: m.BucketHour, Sequence: m.CdrSequence}, CreatedAt: m.CreatedAt,
		SourceEventID: m.SourceEventID, MessageID: m.MessageID, TenantID: m.TenantID, AccountID: m.AccountID,
		HashTo: m.MsisdnHashTo, HashFrom: m.MsisdnHashFrom, SenderIDRaw: m.SenderIDRaw, NumbersDigest: sha256.Sum256(m.NumbersBase64),
		RecordingEntity: m.RecordingEntity, ServiceCenterAddress: m.ServiceCenterAddress,
		SMSCID: m.SmscID, MessageReference: m.MessageReference, ErrorCode: m.ErrorCode, FinalState: m.FinalState, RawStat: m.RawStat,
		EventTime: cdr.InstantOf(m.LocalTimeStamp), UTCOffset: cdr.UTCOffset(offset / 60), SubmittedAt: m.SubmittedAt,
		Segments: m.SegmentCount, Encoding: m.Encoding, Direction: m.Direction, ChargeType: m.ChargeType, BillingIndicator: m.BillingIndicator,
		Price: cdr.Price{Currency: m.ChargeCurrency, PricingTableID: m.PricingTableID, TariffClass: m.TapTariffClass},
		Adjustment: cdr.Adjustment{
			AdjustmentOf: m.AdjustmentOf, AdjustmentType: m.AdjustmentType, ChargeDelta: m.ChargeDelta, TicketID: m.TicketID,
			VoidReason: m.VoidReason, Reason: m.Reason, IssuedBy: m.IssuedByUserID, ApprovedBy: m.ApproverUserID, JobID: m.JobID,
		},
	}}
	if m.ChargeAmount != nil {
		r.Priced, r.Charge = true, *m.ChargeAmount
	}
	if m.OperatorCost != nil {
		r.SetCost(*m.OperatorCost, true)
	}
	var buffer [2048]byte
	return bytes.Equal(line, appendRow(buffer[:0], r))
}
