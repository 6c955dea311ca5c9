package chain

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/gowebpki/jcs"
	"pgregory.net/rapid"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/cdrtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// members builds a record's JSON with the standard library, apart from the writer under test.
func members(r *cdr.Record) map[string]any {
	const layout = "2006-01-02T15:04:05.000"
	m := map[string]any{"v": 1, "segmentCount": r.Segments}
	set := func(name string, value any, present bool) {
		if text := fmt.Sprint(value); present && text != "" {
			m[name] = text
		}
	}
	for name, id := range map[string]uuid.UUID{
		"accountId": uuid.UUID(r.AccountID), "tenantId": uuid.UUID(r.TenantID), "messageId": uuid.UUID(r.MessageID),
		"sourceEventId": uuid.UUID(r.SourceEventID), "pricingTableId": uuid.UUID(r.PricingTableID),
	} {
		set(name, id, id != uuid.Nil)
	}
	for name, hash := range map[string][32]byte{"msisdnHashTo": r.HashTo, "msisdnHashFrom": r.HashFrom, "numbersDigest": r.NumbersDigest, "costDigest": r.CostDigest} {
		set(name, fmt.Sprintf("%x", hash), hash != [32]byte{})
	}
	for name, at := range map[string]cdr.Instant{"createdAt": r.CreatedAt, "eventTimeStamp": r.EventTime, "submittedAt": r.SubmittedAt} {
		set(name, time.UnixMilli(int64(at)).UTC().Format(layout+"Z"), at != 0)
	}
	for name, value := range map[string]any{
		"cdrId": r.ID, "cdrSequence": strconv.FormatInt(r.Sequence, 10), "operatorId": r.Operator,
		"bucketHour":     time.Unix(int64(r.Hour)*3600, 0).UTC().Format(time.RFC3339),
		"localTimeStamp": time.UnixMilli(int64(r.EventTime)).In(time.FixedZone("", int(r.UTCOffset)*60)).Format(layout + "-07:00"),
		"senderIdRaw":    r.SenderIDRaw, "recordingEntity": r.RecordingEntity, "serviceCenterAddress": r.ServiceCenterAddress,
		"smscId": r.SMSCID, "messageReference": r.MessageReference, "errorCode": r.ErrorCode, "rawStat": r.RawStat,
		"finalState": r.FinalState, "encoding": r.Encoding, "direction": r.Direction, "chargeType": r.ChargeType,
		"billingIndicator": r.BillingIndicator, "chargeCurrency": r.Currency, "tapTariffClass": r.TariffClass,
		"adjustmentType": r.AdjustmentType, "ticketId": r.TicketID, "voidReason": r.VoidReason,
		"reason": r.Reason, "issuedByUserId": r.IssuedBy, "approverUserId": r.ApprovedBy,
	} {
		set(name, value, true)
	}
	set("chargeAmount", big.NewRat(int64(r.Charge), 1e6).FloatString(6), r.Priced)
	set("chargeDelta", big.NewRat(int64(r.ChargeDelta), 1e6).FloatString(6), r.IsAdjustment())
	set("adjustmentOf", r.AdjustmentOf, r.IsAdjustment())
	set("jobId", r.JobID, !r.JobID.IsZero())
	return m
}

func TestWriterEqualsJCS(t *testing.T) {
	cdrtest.Check(t, func(t *rapid.T) {
		for range 20 {
			row := cdrtest.Row(t)
			row.Position = cdr.Position{Hour: row.CreatedAt.Hour(), Sequence: rapid.Int64Min(1).Draw(t, "sequence")}
			loose, err := json.Marshal(members(&row.Record))
			if err != nil {
				t.Fatal(err)
			}
			want, err := jcs.Transform(loose)
			if got := AppendRecord(nil, &row.Record); err != nil || string(got) != string(want) {
				t.Fatalf("wrote\n%s\nwant (%v)\n%s", got, err, want)
			}
			if RowHash(&row.Record, row.HashTo) != sha256.Sum256(append(want, row.HashTo[:]...)) {
				t.Fatal("the row's hash is not that of its JCS and its predecessor")
			}
		}
	})
}

func sampleRow() *cdr.Row {
	id := func(b byte) [16]byte { return [16]byte{0: b, 6: 0x40, 8: 0x80, 15: b} }
	const at = cdr.Instant(1772341443210)
	return &cdr.Row{Record: cdr.Record{
		ID: id(1), Operator: "AWCC", Position: cdr.Position{Hour: at.Hour(), Sequence: 1}, CreatedAt: at + 790,
		SourceEventID: id(2), MessageID: id(3), TenantID: id(4), AccountID: id(5),
		HashTo: cdr.Hash{6}, NumbersDigest: cdr.Hash{7}, SenderIDRaw: "Café <\"1\">",
		RecordingEntity: "412011", ServiceCenterAddress: "+9990000000", MessageReference: "7299041e6e",
		FinalState: cdr.Delivered, EventTime: at, UTCOffset: 270, SubmittedAt: at - 3210,
		Segments: 3, Encoding: cdr.UCS2, Direction: cdr.MobileTerminated, ChargeType: cdr.ChargeA2P, BillingIndicator: cdr.Chargeable,
		Price: cdr.Price{Currency: "AFN", Priced: true, Charge: 60_000, PricingTableID: id(8)},
	}}
}

// The hash was computed with Python's hashlib and json. If this fails, stored ledgers no longer verify.
func TestFormat1IsFrozen(t *testing.T) {
	const want = "1e2959b856a7a9039dbe87850e4c689201b9ee25c9352aa81828e693c9d864df"
	if got := RowHash(&sampleRow().Record, cdr.Hash{}); got.String() != want {
		t.Errorf("%s\nhashes to %s", AppendRecord(nil, &sampleRow().Record), got)
	}
}

func TestAppendingDoesNotAllocate(t *testing.T) {
	row, head := sampleRow(), Head{Hour: 1}
	if allocations := testing.AllocsPerRun(100, func() { head.Append(row) }); allocations != 0 {
		t.Errorf("%v allocations a row", allocations)
	}
}

func TestStatementsAreCanonical(t *testing.T) {
	got, err := canonical(json.RawMessage(`{ "b": "\u003c\u00e9", "a": [1.0, true] }`))
	if want := `{"a":[1,true],"b":"<é"}`; err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func BenchmarkHashRow(b *testing.B) {
	row, head := sampleRow(), Head{Hour: 1}
	b.ReportAllocs()
	for b.Loop() {
		head.Append(row)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "rows/s")
}

func BenchmarkHashRowWithJCSLibrary(b *testing.B) {
	loose := AppendRecord(nil, &sampleRow().Record)
	for b.Loop() {
		text, err := jcs.Transform(loose)
		if err != nil {
			b.Fatal(err)
		}
		sha256.Sum256(text)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "rows/s")
}
