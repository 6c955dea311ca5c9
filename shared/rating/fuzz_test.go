package rating

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// expectReadBack writes each row as JSON, as a listing does, and expects to read the same again.
func expectReadBack[K comparable, V store.PricingValue](t *testing.T, table Table, cfg *config.Config, u *Update, of func(*Update) *sheet[K, V]) {
	for _, e := range of(u).entries {
		rows, err := listed([]store.PricingRow[V]{{Value: e.value, Period: e.period}}, nil)
		if err != nil {
			t.Fatal(err)
		}
		text, _ := json.Marshal(rows[0].Values)
		if again, err := table.Parse(text, cfg); err != nil || !of(again).entries[0].states(e.value, e.period) {
			t.Errorf("line %d is %s, which does not read back: %v", e.line, text, err)
		}
		if over := of(u).overlapping(store.PricingRow[V]{Value: e.value, Period: e.period}); len(over) != 1 || e.period.To < e.period.From {
			t.Errorf("line %d overlaps %d rows", e.line, len(over))
		}
	}
}

func FuzzFiles(f *testing.F) {
	const id = "1e2feb89-0000-4000-8000-000000000001"
	for i, rows := range []string{
		"*,AWCC,MT,AFN,PER_SEGMENT,0.02,2026-01-01,2026-06-30,A1,\"1,5\",2,3,no\ngrowth,mtn,mo,usd,flat per message,4.5E-05,14/03/2026",
		id + "," + id + ",GROWTH,AFN,بانک,100,−5.5",
		"AWCC,MT,AFN,0.01,2026-01-01,2026-01-31\nAWCC,MT,USD,۰.۰۱,1 Feb 2026",
		"USD,AFN,70.123456789,20260101,",
	} {
		f.Add(uint8(i), rows)
	}
	cfg := config.Default()
	f.Fuzz(func(t *testing.T, which uint8, rows string) {
		table := Tables()[int(which)%len(Tables())]
		u, err := table.Parse([]byte(strings.Join(table.Columns(), ",")+"\n"+rows), cfg)
		if err != nil {
			if !strings.Contains(err.Error(), "; ") {
				t.Errorf("no remedy in %q", err)
			}
			return
		}
		expectReadBack(t, table, cfg, u, func(u *Update) *sheet[tariffKey, cdr.Tariff] { return &u.tariffs })
		expectReadBack(t, table, cfg, u, func(u *Update) *sheet[cdr.AccountID, cdr.Account] { return &u.accounts })
		expectReadBack(t, table, cfg, u, func(u *Update) *sheet[costKey, cdr.Cost] { return &u.costs })
		expectReadBack(t, table, cfg, u, func(u *Update) *sheet[cdr.CurrencyPair, cdr.ExchangeRate] { return &u.rates })
		for _, e := range u.tariffs.entries {
			owed := charge(&e.value, &cdr.Record{Segments: 255, FinalState: cdr.Delivered})
			if _, fits := (cdr.Sum{}).Add(owed).Amount(); !fits || owed < e.value.UnitPrice {
				t.Errorf("%+v charges %s", e.value, owed)
			}
		}
	})
}
