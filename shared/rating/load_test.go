package rating_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

var first = sheets{
	tariffs:  anyTier + "1,2026-01-01\n",
	accounts: accountRow(1, "GROWTH,AFN"),
	costs:    "AWCC,MT,AFN,0.2,2026-01-01\n",
}

func TestLoadingAgainChangesNothing(t *testing.T) {
	l := newLedger(t)
	l.wantLoad(first, false, rating.Loaded{Added: 3})
	book := l.book()
	l.wantLoad(first, false, rating.Loaded{Unchanged: 3})
	l.wantLoad(first, true, rating.Loaded{Unchanged: 3})
	l.wantLoad(sheets{}, false, rating.Loaded{})
	if l.book() != book {
		t.Error("the book was read again")
	}
}

func TestAConflictInAnyFileStoresNothing(t *testing.T) {
	l := newLedger(t)
	l.load(first, false)
	book := l.book()
	earlier := anyTier + "3,2025-01-01,2025-12-31\n"
	_, err := sheets{
		tariffs:  earlier,
		accounts: accountRow(2, "GROWTH,AFN") + accountRow(1, "STARTER,AFN"),
		costs:    "AWCC,MT,AFN,0.3,2025-01-01,2026-01-01\n",
	}.read(t).Load(t.Context(), l.pricing, false, store.Action{Actor: "finance"})
	expect.Error(t, err, "accounts.csv: line 3: accountId: a stored row", "--correction",
		"costs.csv: line 2: effectiveFrom: the dates overlap those of a stored row for the same operator and direction (from 2026-01-01 on)")
	if l.book() != book {
		t.Error("the version changed")
	}
	l.wantLoad(sheets{tariffs: earlier, accounts: accountRow(2, "GROWTH,AFN")}, false, rating.Loaded{Added: 2})
}

func TestCorrection(t *testing.T) {
	l := newLedger(t)
	l.load(first, false)
	march := sheets{
		tariffs:  anyTier + "2,2026-03-01,2026-03-31\n",
		accounts: accountRow(1, "GROWTH,USD"),
		costs:    "AWCC,MT,USD,0.003,2026-03-01\n",
	}
	_, err := march.read(t).Load(t.Context(), l.pricing, false, store.Action{Actor: "finance"})
	expect.Error(t, err, "tariffs.csv: line 2: effectiveFrom", "--correction")

	l.wantLoad(march, true, rating.Loaded{Added: 3, Superseded: 3})
	l.wantLoad(march, true, rating.Loaded{Unchanged: 3})
	l.wantLoad(first, false, rating.Loaded{Unchanged: 3, Outdated: 3})
	l.wantCharges(map[string]string{"2025-12-31": "", "2026-02-28": "1", "2026-03-01": "2", "2026-03-31": "2", "2026-04-01": "1"})

	var remainders int
	if err := l.Connect(t).QueryRow(t.Context(), `SELECT count(*) FROM billing.pricing_tables new
		JOIN billing.pricing_tables old ON old.pricing_table_id = new.remainder_of AND old.superseded_in = new.added_in`,
	).Scan(&remainders); remainders != 2 || err != nil {
		t.Errorf("%d rows name the corrected one, %v", remainders, err)
	}

	l.wantLoad(first, true, rating.Loaded{Added: 3, Superseded: 3 + 1 + 2})
	l.wantLoad(first, false, rating.Loaded{Unchanged: 3})
	l.wantCharges(map[string]string{"2026-03-15": "1"})
}

func TestCorrectionsPaintOverTheCalendar(t *testing.T) {
	const start, days = cdr.Day(20_454), 30
	l := newLedger(t)
	random := rand.New(rand.NewPCG(1, 2))
	calendar := map[string]string{}
	for day := start - 1; day <= start+days; day++ {
		calendar[day.String()] = ""
	}
	for range 40 {
		var rows strings.Builder
		for from := start + cdr.Day(random.IntN(days)); from < start+days; {
			to, price := from+cdr.Day(random.IntN(8)), 1+random.IntN(3)
			if to >= start+days {
				to = cdr.NoEnd
			}
			fmt.Fprintf(&rows, "%s%d,%s,%s\n", anyTier, price, from, to)
			for day := from; day <= min(to, start+days); day++ {
				calendar[day.String()] = fmt.Sprint(price)
			}
			from = to + 1 + cdr.Day(random.IntN(12))
		}
		l.load(sheets{tariffs: rows.String()}, true)
		l.wantCharges(calendar)
	}
}

func TestRacingLoadsTakeTurns(t *testing.T) {
	l := newLedger(t)
	var loads [8]struct {
		rating.Loaded
		err error
	}
	var racers sync.WaitGroup
	for i := range loads {
		update := sheets{tariffs: fmt.Sprintf("%s%d,2026-01-01\n", anyTier, i%2)}.read(t)
		racers.Go(func() {
			loads[i].Loaded, loads[i].err = update.Load(t.Context(), l.pricing, false, store.Action{Actor: "finance"})
		})
	}
	racers.Wait()
	var added, unchanged int
	for _, load := range loads {
		added, unchanged = added+load.Added, unchanged+load.Unchanged
		if load.err != nil {
			expect.Error(t, load.err, "--correction")
		}
	}
	if added != 1 || unchanged != 3 {
		t.Errorf("%d added and %d unchanged, want 1 and 3", added, unchanged)
	}
}

func TestTheDatabaseGuardsPrices(t *testing.T) {
	l := newLedger(t)
	l.load(first, false)
	l.load(sheets{accounts: accountRow(1, "CUSTOM,AFN")}, true)
	conn := l.Connect(t)
	for sql, want := range map[string]string{
		`UPDATE billing.pricing_tables SET unit_price = 2`:                          "refused",
		`UPDATE billing.operator_costs SET effective_to = now(), superseded_in = 9`: "refused",
		`UPDATE billing.accounts SET superseded_in = NULL WHERE superseded_in > 0`:  "refused",
		`UPDATE billing.pricing_version SET version = 0`:                            "refused",
		`DELETE FROM billing.pricing_version`:                                       "refused",
		`DELETE FROM billing.accounts`:                                              "refused",
		`TRUNCATE billing.pricing_tables`:                                           "refused",
		`SET LOCAL ROLE cdr_intake; UPDATE billing.accounts SET superseded_in = 9`:  "permission denied",
		`SET LOCAL ROLE cdr_pricing; SELECT FROM cdr.records`:                       "permission denied",
		`INSERT INTO billing.pricing_tables SELECT (jsonb_populate_record(t, jsonb_build_object(
			'pricing_table_id', gen_random_uuid(), 'effective_from', '2025-01-01', 'effective_to', '2026-01-01'))).*
			FROM billing.pricing_tables t`: "exclusion constraint",
	} {
		_, err := conn.Exec(t.Context(), sql)
		expect.Error(t, err, want)
	}
}

func BenchmarkLoadAccounts(b *testing.B) {
	var rows strings.Builder
	for i := range 200_000 {
		rows.WriteString(accountRow(i, "GROWTH,AFN,An account's name"))
	}
	for b.Loop() {
		b.StopTimer()
		l := newLedger(b)
		b.StartTimer()
		l.wantLoad(sheets{accounts: rows.String()}, false, rating.Loaded{Added: 200_000})
	}
}
