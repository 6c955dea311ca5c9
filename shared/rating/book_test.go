package rating_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func TestPrice(t *testing.T) {
	l := newLedger(t)
	l.load(sheets{
		tariffs: `*,AWCC,MT,AFN,PER_SEGMENT,1,2026-01-01
*,AWCC,MT,USD,PER_SEGMENT,0.01,2026-01-01
GROWTH,AWCC,MT,AFN,PER_SEGMENT,0.5,2026-01-01,2026-02-28,0.1,3,2,false,G1
ENTERPRISE,AWCC,MT,AFN,FLAT_PER_MESSAGE,0.7,2026-01-01
CUSTOM,AWCC,MT,AFN,PER_SEGMENT,100000000,2026-01-01,,100000000,1000,999
`,
		accounts: accountRow(1, "GROWTH,AFN") + accountRow(2, "ENTERPRISE,AFN") + accountRow(3, "CUSTOM,AFN") + accountRow(4, "STARTER,EUR"),
	}, false)
	book := l.book()
	const lastOfFebruary = "2026-02-28T19:29:59.999Z" // in Kabul
	for name, c := range map[string]struct {
		account int
		change  func(*cdr.Record)
		want    string
	}{
		"unknown account":        {0, func(r *cdr.Record) { r.Segments = 3 }, "true 3.000000 AFN "},
		"international":          {0, func(r *cdr.Record) { r.ChargeType = cdr.ChargeInternationalMT }, "true 0.010000 USD "},
		"known, international":   {2, func(r *cdr.Record) { r.ChargeType = cdr.ChargeInternationalMT }, "true 0.700000 AFN "},
		"minimum, increment":     {1, func(*cdr.Record) {}, "true 2.100000 AFN G1"},
		"tier's row has ended":   {1, func(r *cdr.Record) { r.EventTime++ }, "true 1.000000 AFN "},
		"failure is not charged": {1, func(r *cdr.Record) { r.FinalState = cdr.Expired }, "true 0.000000 AFN G1"},
		"failure is charged":     {2, func(r *cdr.Record) { r.FinalState = cdr.Rejected }, "true 0.700000 AFN "},
		"flat":                   {2, func(r *cdr.Record) { r.Segments = 255 }, "true 0.700000 AFN "},
		"free":                   {2, func(r *cdr.Record) { r.BillingIndicator = cdr.Free }, "true 0.700000 AFN "},
		"the largest charge":     {3, func(*cdr.Record) {}, "true 199900000000.000000 AFN "},
		"no tariff in currency":  {4, func(*cdr.Record) {}, "false 0.000000 EUR "},
		"no tariff in direction": {1, func(r *cdr.Record) { r.Direction = cdr.MobileOriginated }, "false 0.000000 AFN "},
	} {
		r := message(t, lastOfFebruary)
		r.AccountID = account(c.account)
		c.change(r)
		p := book.Price(r)
		if got := fmt.Sprintf("%t %s %s %s", p.Priced, p.Charge, p.Currency, p.TariffClass); got != c.want || p.PricingTableID.IsZero() == p.Priced {
			t.Errorf("%s: got %q from tariff %s, want %q", name, got, p.PricingTableID, c.want)
		}
		if n := testing.AllocsPerRun(10, func() { book.Price(r) }); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

// modelTariff is a row of the file, priced the slow and obvious way.
type modelTariff struct {
	key, from, to      string
	flat, chargeFailed bool
	price, fee         *big.Rat
	minimum, increment int
}

func (m modelTariff) charge(r *cdr.Record) string {
	if !m.chargeFailed && r.FinalState != cdr.Delivered {
		return "0.000000"
	}
	units := r.Segments
	if m.flat {
		units = 1
	}
	for units < m.minimum || units%m.increment != 0 {
		units++
	}
	total := new(big.Rat).Mul(m.price, big.NewRat(int64(units), 1))
	return total.Add(total, m.fee).FloatString(6)
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

func TestPriceAgreesWithTheModel(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	money := func() *big.Rat { return big.NewRat(random.Int64N(1+pick[int64](random, 0, 1e6, 1e14)), 1e6) }
	units := func() int { return 1 + random.IntN(pick(random, 1, 5, 1000)) }
	date := func(n int) string { return time.Date(2026, 1, 1+n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }
	tiers, currencies := []string{"STARTER", "GROWTH", "ENTERPRISE", "CUSTOM", "*"}, []string{"AFN", "USD"}

	var model []modelTariff
	var plans [][2]string // by account number
	var tariffs, accounts strings.Builder
	for _, tier := range tiers {
		for _, currency := range currencies {
			if tier != "*" {
				accounts.WriteString(accountRow(len(plans), tier+","+currency))
				plans = append(plans, [2]string{tier, currency})
			}
			for _, route := range []string{"AWCC,MT", "AWCC,MO", "ETS,MT"} {
				for day := random.IntN(5); day < 20; day += 1 + random.IntN(3) {
					m := modelTariff{
						key: tier + "," + route + "," + currency, from: date(day), flat: pick(random, true, false),
						chargeFailed: pick(random, true, false), price: money(), fee: money(), minimum: units(), increment: units(),
					}
					day += random.IntN(5)
					m.to = date(day)
					model = append(model, m)
					fmt.Fprintf(&tariffs, "%s,%s,%s,%s,%s,%s,%d,%d,%t\n", m.key, map[bool]string{true: "FLAT_PER_MESSAGE", false: "PER_SEGMENT"}[m.flat],
						m.price.FloatString(6), m.from, m.to, m.fee.FloatString(6), m.minimum, m.increment, m.chargeFailed)
				}
			}
		}
	}
	l := newLedger(t)
	l.load(sheets{tariffs: tariffs.String(), accounts: accounts.String()}, false)
	book := l.book()

	for range 20_000 {
		n, at := random.IntN(len(plans)+3), time.Date(2025, 12, 31, 0, 30*random.IntN(48*25), 0, -1e6*random.IntN(2), time.UTC)
		r := &cdr.Record{
			AccountID: account(n), Operator: pick[cdr.OperatorID](random, "AWCC", "ETS"), Direction: pick(random, cdr.Directions()...),
			ChargeType: pick(random, cdr.ChargeTypes()...), FinalState: pick(random, cdr.FinalStates()...),
			BillingIndicator: pick(random, cdr.BillingIndicators()...), Segments: 1 + random.IntN(255),
			EventTime: cdr.InstantOf(at), UTCOffset: pick[cdr.UTCOffset](random, 270, 0, -480),
		}
		tier, currency := "*", "AFN"
		if n < len(plans) {
			tier, currency = plans[n][0], plans[n][1]
		} else if r.ChargeType == cdr.ChargeInternationalMT {
			currency = "USD"
		}
		local := at.In(time.FixedZone("", 60*int(r.UTCOffset))).Format(time.DateOnly)
		want := "none"
		for _, tier := range []string{"*", tier} {
			key := fmt.Sprintf("%s,%s,%s,%s", tier, r.Operator, r.Direction, currency)
			for _, m := range model {
				if m.key == key && m.from <= local && local <= m.to {
					want = m.charge(r)
				}
			}
		}
		got, price := "none", book.Price(r)
		if price.Priced {
			got = price.Charge.String()
		}
		if got != want || string(price.Currency) != currency {
			t.Fatalf("%s %s, want %s %s, for %+v", got, price.Currency, want, currency, r)
		}
	}
}

func TestAVersionReadsTheSameAfterALaterLoad(t *testing.T) {
	l := newLedger(t)
	l.load(first, false)
	tx, err := l.intake.BeginAppend(t.Context(), "AWCC")
	if err != nil {
		t.Fatal(err)
	}
	defer tx.Rollback(t.Context())
	version, err := tx.Pricing().Version(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	l.load(sheets{accounts: accountRow(1, "CUSTOM,AFN")}, true)
	var tiers []cdr.Tier
	err = store.EachInVersion(t.Context(), tx.Pricing(), version, func(row store.PricingRow[cdr.Account]) { tiers = append(tiers, row.Value.Tier) })
	if len(tiers) != 1 || tiers[0] != cdr.Growth || err != nil {
		t.Errorf("read %v, %v", tiers, err)
	}
}

// Each load moves the account to a tier and gives that tier the price 1, so a
// book made of two versions would charge 2.
func TestABookIsOfOneVersionWhileLoadsGoOn(t *testing.T) {
	l := newLedger(t)
	move := func(to, from string) {
		l.load(sheets{
			tariffs:  to + ",AWCC,MT,AFN,PER_SEGMENT,1,2026-01-01\n" + from + ",AWCC,MT,AFN,PER_SEGMENT,2,2026-01-01\n",
			accounts: accountRow(1, to+",AFN"),
		}, true)
	}
	move("CUSTOM", "GROWTH")
	r := message(t, "2026-03-01T00:00:00Z")
	r.AccountID = account(1)

	var readers sync.WaitGroup
	defer readers.Wait()
	done := make(chan struct{})
	defer close(done)
	for _, operator := range []cdr.OperatorID{"AWCC", "ETS"} {
		readers.Go(func() {
			for {
				if book, err := l.bookOf(operator); err != nil || book.Price(r).Charge != 1_000_000 {
					t.Errorf("a mixed book, or %v", err)
					return
				}
				select {
				case <-done:
					return
				default:
				}
			}
		})
	}
	for range 20 {
		move("GROWTH", "CUSTOM")
		move("CUSTOM", "GROWTH")
	}
}

func BenchmarkPrice(b *testing.B) {
	l := newLedger(b)
	l.load(first, false)
	book, r := l.book(), message(b, "2026-03-01T00:00:00Z")
	r.AccountID = account(1) // whose tier falls back to *
	b.ReportAllocs()
	for b.Loop() {
		book.Price(r)
	}
}
