package rating_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const rateHeader = "fromCurrency,toCurrency,rate,effectiveFrom,effectiveTo\n"

func (l *ledger) loadRates(rows string) error {
	update, err := rating.Rates.Parse([]byte(rateHeader+rows), config.Default())
	if err == nil {
		_, err = update.Load(l.t.Context(), l.pricing, false, store.Action{Actor: "finance"})
	}
	return err
}

// costed returns a ledger with a cost in dollars, and rates either way round for January and February.
func costed(t *testing.T) *ledger {
	t.Parallel()
	l := newLedger(t)
	l.load(sheets{tariffs: anyTier + "1,2026-01-01,,0.5,3,2,false,\n", costs: "AWCC,MT,USD,0.01,2026-01-01,\n"}, false)
	if err := l.loadRates("USD,AFN,70.5,2026-01-01,2026-01-31\nAFN,USD,0.015,2026-01-01,2026-02-28\n"); err != nil {
		t.Fatal(err)
	}
	return l
}

func TestQuote(t *testing.T) {
	l := costed(t)
	day := func(date string) cdr.Day { return message(t, date+"T12:00:00+04:30").LocalDate() }
	for question, want := range map[rating.Question][2]string{
		{Date: day("2026-01-31"), Segments: 5}:           {`["6.500000","3.525000","2.975000"]`, "0.500000 + 6 × 1.000000 = 6.500000 AFN"},
		{Date: day("2026-02-01")}:                        {`["4.500000","0.666667","3.833333"]`, "at 0.015 USD to the AFN"},
		{Date: day("2026-01-01"), FinalState: "expired"}: {`["0.000000","0.705000","-0.705000"]`, "only what is delivered"},
		{Date: day("2026-03-01")}:                        {`["4.500000",null,null]`, "no exchange rate"},
		{Date: day("2025-12-31")}:                        {`[null,null,null]`, "No tariff"},
	} {
		question.Operator, question.Segments = "awcc", max(question.Segments, 1)
		q, err := l.cache.Quote(t.Context(), l.pricing, config.Default(), question)
		figures, _ := json.Marshal([]*cdr.Amount{q.Charge, q.Cost, q.Margin})
		if err != nil || string(figures) != want[0] || !strings.Contains(fmt.Sprint(q.Steps), want[1]) {
			t.Errorf("%+v: %s %q %v; want %q", question, figures, q.Steps, err, want)
		}
	}
	for _, question := range []rating.Question{
		{Segments: 1}, {Operator: "AWCC"}, {Operator: "AWCC", Segments: 256},
		{Operator: "AWCC", Segments: 1, Direction: "up"}, {Operator: "AWCC", Segments: 1, FinalState: "ENROUTE"},
	} {
		if _, err := l.cache.Quote(t.Context(), l.pricing, config.Default(), question); fault.KindOf(err) != fault.Invalid {
			t.Errorf("%+v: %v", question, err)
		}
	}
}

func TestBadRatesAreRefused(t *testing.T) {
	l := costed(t)
	for rows, want := range map[string]string{
		"USD,AFN,71,2026-01-31,\n":                         "overlap those of a stored row",
		"EUR,AFN,80,2026-01-01,\nEUR,AFN,81,2026-02-01,\n": "overlap those of line 2",
		"AFN,AFN,1,2026-01-01,\n":                          "the same as fromCurrency",
		"EUR,AFN,0,2026-01-01,\n":                          "not a rate",
	} {
		expect.Error(t, l.loadRates(rows), want)
	}
}

func TestPostgreSQLRefusesOverlappingCostsAndRates(t *testing.T) {
	admin := costed(t).Connect(t)
	for _, statement := range []string{
		`INSERT INTO billing.exchange_rates (exchange_rate_id, from_currency, to_currency, rate, effective_from, added_in)
			VALUES (gen_random_uuid(), 'USD', 'AFN', 1, '2026-01-31', 9)`,
		`INSERT INTO billing.operator_costs (operator_cost_id, operator_id, direction, currency, cost_per_segment, effective_from, added_in)
			VALUES (gen_random_uuid(), 'AWCC', 'MT', 'AFN', 1, '2030-01-01', 9)`,
	} {
		const exclusionViolation = "23P01"
		_, err := admin.Exec(t.Context(), statement)
		if refusal, _ := errors.AsType[*pgconn.PgError](err); refusal == nil || refusal.Code != exclusionViolation {
			t.Errorf("%s: %v", statement, err)
		}
	}
}

func TestEndingARow(t *testing.T) {
	l := costed(t)
	end := func(date string) error {
		rows, err := rating.Tariffs.Page(t.Context(), l.pricing, false, cdr.PricingTableID{}, 10)
		if err != nil || len(rows) != 1 {
			t.Fatalf("in force: %v, %v", rows, err)
		}
		return rating.Tariffs.End(t.Context(), l.pricing, rows[0].ID, message(t, date+"T12:00:00+04:30").LocalDate(), store.Action{Actor: "finance"})
	}
	if err := end("2026-01-31"); err != nil {
		t.Fatal(err)
	}
	l.wantCharges(map[string]string{"2026-01-31": "4.5", "2026-02-01": ""})
	expect.Error(t, end("2026-02-15"), "it ends on 2026-01-31 already")
	if err := end("2025-06-01"); err != nil {
		t.Fatal(err)
	}
	l.wantCharges(map[string]string{"2026-01-31": ""})
}
