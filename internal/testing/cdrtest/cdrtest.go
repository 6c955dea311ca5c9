// Package cdrtest draws random rows for property tests, the same ones in every run.
package cdrtest

import (
	"crypto/sha256"
	"flag"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Check is [rapid.Check] with a fixed seed, unless -rapid.seed gives another.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("20260301"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}

// Row draws a row with every kind of value that the format allows. It has no place in a chain yet.
func Row(t *rapid.T) cdr.Row {
	present := func() bool { return rapid.Bool().Draw(t, "present") }
	id := func(wanted bool) (v [16]byte) {
		if wanted {
			copy(v[:], rapid.SliceOfN(rapid.Byte(), 16, 16).Draw(t, "id"))
			v[6] |= 0x40 // so that it is not zero, which means no id
		}
		return v
	}
	text := func() string {
		runes := rapid.OneOf(rapid.Rune(), rapid.Int32Range(1, 0xA0), rapid.SampledFrom([]rune("\"\\/<&\u2028\uFFFD😂")))
		return strings.ReplaceAll(rapid.StringOfN(runes, 0, 64, -1).Draw(t, "text"), "\x00", "")
	}
	instant := func() cdr.Instant { return cdr.Instant(rapid.Int64Range(1, 220e12).Draw(t, "instant")) }
	amount := func(least int64) cdr.Amount { return cdr.Amount(rapid.Int64Range(least, 1e18-1).Draw(t, "amount")) }

	row := cdr.Row{Numbers: rapid.SliceOfN(rapid.Byte(), 1, 80).Draw(t, "numbers"), Record: cdr.Record{
		ID: id(true), Operator: "AWCC", CreatedAt: instant(),
		SourceEventID: id(true), MessageID: id(true), TenantID: id(present()), AccountID: id(present()),
		HashTo: sha256.Sum256([]byte(text())), SenderIDRaw: cdr.Address(text()),
		RecordingEntity: "412011", ServiceCenterAddress: "+9990000000",
		SMSCID: text(), MessageReference: text(), ErrorCode: text(), RawStat: text(),
		FinalState: rapid.SampledFrom(cdr.FinalStates()).Draw(t, "state"), EventTime: instant(),
		UTCOffset:        cdr.UTCOffset(rapid.Int16Range(-12*60, 14*60).Draw(t, "offset")),
		Segments:         rapid.IntRange(1, 255).Draw(t, "segments"),
		Encoding:         rapid.SampledFrom(cdr.Encodings()).Draw(t, "encoding"),
		Direction:        rapid.SampledFrom(cdr.Directions()).Draw(t, "direction"),
		ChargeType:       rapid.SampledFrom(cdr.ChargeTypes()).Draw(t, "type"),
		BillingIndicator: rapid.SampledFrom(cdr.BillingIndicators()).Draw(t, "indicator"),
		Price:            cdr.Price{Currency: "AFN"},
	}}
	row.NumbersDigest = sha256.Sum256(row.Numbers)
	row.SetCost(amount(0), present())
	if present() {
		row.HashFrom = sha256.Sum256([]byte(text()))
		row.SubmittedAt = instant()
	}
	if present() {
		row.Price = cdr.Price{Currency: "USD", Priced: true, Charge: amount(0), PricingTableID: id(present()), TariffClass: text()}
	}
	if present() {
		row.Adjustment = cdr.Adjustment{
			AdjustmentOf: id(true), AdjustmentType: cdr.Void, ChargeDelta: amount(1 - 1e18),
			TicketID: text(), VoidReason: cdr.VoidReason(text()),
			Reason: text(), IssuedBy: text(), ApprovedBy: text(), JobID: id(present()),
		}
	}
	return row
}
