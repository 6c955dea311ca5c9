package cdr_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func TestAmountText(t *testing.T) {
	for text, want := range map[string]string{
		"0.045": "0.045000", "-0.000001": "-0.000001", "7": "7.000000", ".5": "0.500000", "007.10000000": "7.100000",
		"999999999999.999999": "999999999999.999999", "-0": "0.000000",
	} {
		var a cdr.Amount
		if err := a.UnmarshalText([]byte(text)); err != nil || a.String() != want {
			t.Errorf("%q gave %s, %v; want %s", text, a, err, want)
		}
	}
	for _, text := range []string{"", ".", "-", "1e3", "0.0000001", "1000000000000", "1,5", "1.2.3", "NaN", "+1", " 1"} {
		var a cdr.Amount
		if err := a.UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was read as %s", text, a)
		}
	}
}

func TestSumIsExactPast64Bits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, drift := range []int64{0, math.MaxInt64 / 2, math.MinInt64 / 2} {
		var sum, parsed cdr.Sum
		model := new(big.Rat)
		for range 500 {
			amount := drift + random.Int64N(math.MaxInt64/2) - math.MaxInt64/4
			before := sum
			if sum = sum.Add(cdr.Amount(amount)); sum.Minus(before) != (cdr.Sum{}).Add(cdr.Amount(amount)) {
				t.Fatalf("%s less %s is not %d", sum, before, amount)
			}
			want := model.Add(model, big.NewRat(amount, 1e6)).FloatString(6)
			if err := parsed.UnmarshalText([]byte(want)); sum.String() != want || err != nil || parsed != sum {
				t.Fatalf("sum %s, parsed %s (%v), want %s", sum, parsed, err, want)
			}
		}
	}
}

func TestRecordIDIsBase32OfItsBytes(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for range 500 {
		var id, parsed cdr.RecordID
		_, _ = random.Read(id[:])
		digits := new(big.Int).SetBytes(id[:]).Text(32)
		want := "cdr_" + strings.Map(func(r rune) rune {
			return rune("0123456789ABCDEFGHJKMNPQRSTVWXYZ"[strings.IndexRune("0123456789abcdefghijklmnopqrstuv", r)])
		}, strings.Repeat("0", 26-len(digits))+digits)
		if err := parsed.UnmarshalText([]byte(want)); id.String() != want || err != nil || parsed != id {
			t.Fatalf("%x is %s and %s reads as %x, %v", id[:], id, want, parsed[:], err)
		}
	}
	zeros := strings.Repeat("0", 25)
	for _, text := range []string{"", "cdr_", "cdr_" + zeros, "cdr_8" + zeros, "cdr_" + zeros + "U", "exp_0" + zeros} {
		if err := new(cdr.RecordID).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestUUIDSpellings(t *testing.T) {
	const want = "292d84e1-9a62-4503-837c-1c4bce4e6aab"
	for _, text := range []string{want, strings.ToUpper(want), "{" + want + "}", strings.ReplaceAll(want, "-", "")} {
		var id cdr.MessageID
		if err := id.UnmarshalText([]byte(text)); err != nil || id.String() != want {
			t.Errorf("%q gave %s, %v", text, id, err)
		}
	}
	for _, text := range []string{"", want[1:], "1" + want + "2"} {
		if err := new(cdr.MessageID).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestKabulDayRunsFrom19To19(t *testing.T) {
	kabul, err := cdr.LoadZone("Asia/Kabul")
	if err != nil {
		t.Fatal(err)
	}
	day := cdr.DayOf(time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC))
	if got := kabul.FirstHour(day).String(); got != "2026-02-28T19:00:00Z" {
		t.Errorf("the day starts at %s", got)
	}
	beforeMidnight := kabul.FirstHour(day).Start() + 1
	if kabul.Date(beforeMidnight) != day-1 || kabul.SettlementDay(beforeMidnight.Hour()) != day {
		t.Error("23:30 local must keep its date, and settle in the next day")
	}
}

func TestEveryHourIsInOneDay(t *testing.T) {
	start := cdr.InstantOf(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)).Hour()
	for _, name := range []string{"UTC", "Asia/Kabul", "America/Santiago", "Pacific/Kiritimati", "Australia/Lord_Howe", "Pacific/Pago_Pago"} {
		zone, err := cdr.LoadZone(name)
		if err != nil {
			t.Fatal(err)
		}
		for hour := start; hour < start+366*24; hour++ {
			if day := zone.SettlementDay(hour); hour < zone.FirstHour(day) || hour >= zone.FirstHour(day+1) {
				t.Fatalf("%s: %s is outside its day %s", name, hour, day)
			}
		}
	}
	for _, name := range []string{"", "Local", "Kabul"} {
		if _, err := cdr.LoadZone(name); err == nil {
			t.Errorf("%q was accepted", name)
		}
	}
}

func TestTally(t *testing.T) {
	priced := func(kind cdr.ChargeType, indicator cdr.BillingIndicator, charge cdr.Amount) cdr.Record {
		return cdr.Record{ChargeType: kind, BillingIndicator: indicator, Price: cdr.Price{Currency: "AFN", Priced: true, Charge: charge}}
	}
	rerate := priced(cdr.ChargeA2P, cdr.Chargeable, 400)
	rerate.Adjustment = cdr.Adjustment{AdjustmentOf: cdr.NewID(), AdjustmentType: cdr.ReRate, ChargeDelta: -100}
	tally := cdr.NewTally()
	for _, r := range []cdr.Record{
		priced(cdr.ChargeA2P, cdr.Chargeable, 500), priced(cdr.ChargeP2P, cdr.Free, 30), priced(cdr.ChargeMO, cdr.ReverseCharged, 2),
		{ChargeType: cdr.ChargeInternationalMT, Price: cdr.Price{Currency: "USD"}}, rerate,
	} {
		tally.Add(&r)
	}
	want := cdr.Totals{Chargeable: cdr.Sum{}.Add(500), Free: cdr.Sum{}.Add(30), Net: cdr.Sum{}.Add(402)}
	if len(tally.Totals) != 1 || tally.Totals["AFN"] != want {
		t.Errorf("totals %v, want only AFN %v", tally.Totals, want)
	}
	if got := [...]int64{tally.Records, tally.A2P, tally.P2P, tally.MO, tally.InternationalMT, tally.Adjustments}; got != [...]int64{5, 1, 1, 1, 1, 1} {
		t.Errorf("counts %v", got)
	}
}
