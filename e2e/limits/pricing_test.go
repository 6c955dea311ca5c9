package limits

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

func day(n int) string { return time.Date(1971, 1, 1+n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }

// pricingTable makes files of rows that never overlap.
type pricingTable struct {
	name, stored, header string
	perFile, inForce     int
	row                  func(n int) string
}

var (
	tariffs = pricingTable{"tariffs", "billing.pricing_tables", "accountTier,operatorId,direction,currency,pricingModel,unitPrice,effectiveFrom,effectiveTo", 20_000, 100_000,
		func(n int) string { return "*,AWCC,MT,AFN,PER_SEGMENT,0.02," + day(n) + "," + day(n) }}
	costs = pricingTable{"costs", "billing.operator_costs", "operatorId,direction,currency,costPerSegment,effectiveFrom,effectiveTo", 20_000, 100_000,
		func(n int) string { return "AWCC,MT,AFN,0.01," + day(n) + "," + day(n) }}
	rates = pricingTable{"rates", "billing.exchange_rates", "fromCurrency,toCurrency,rate,effectiveFrom,effectiveTo", 100_000, 200_000,
		func(n int) string { return "USD,AFN,70.5," + day(n) + "," + day(n) }}
	accounts = accountsNamed("a")
)

func accountsNamed(name string) pricingTable {
	return pricingTable{"accounts", "billing.accounts", "accountId,tenantId,accountTier,currency,name", 200_000, 600_000,
		func(n int) string { return traffic.ID("account", n) + "," + traffic.Tenant + ",GROWTH,AFN," + name }}
}

func (p pricingTable) rows(first, count int) content {
	return joined(text(p.header+"\n"), lines(count, func(n int) string { return p.row(first + n) }))
}

func (p pricingTable) flag(t *testing.T, first, count int) string {
	return "--" + p.name + "=" + file(t, p.name+".csv", p.rows(first, count))
}

func TestDrillFilesOfPrices(t *testing.T) {
	tooMany := func(tables ...pricingTable) func(*testing.T) {
		return func(t *testing.T) {
			l := newLedger(t)
			for _, p := range tables {
				l.run(1, args("ingest", p.flag(t, 0, p.perFile+1)), fmt.Sprintf("%s.csv: line %d: more than %d rows; split the file", p.name, p.perFile+2, p.perFile))
			}
		}
	}
	t.Run("too many tariffs or costs", tooMany(tariffs, costs))
	whenHeavy(t, "too many accounts or rates", tooMany(accounts, rates))

	t.Run("each limit of a value, and one past it", func(t *testing.T) {
		l := newLedger(t)
		tariff := func(price, units string) string {
			return file(t, "tariffs.csv", text("accountTier,operatorId,direction,currency,pricingModel,effectiveFrom,unitPrice,minimumUnits\n"+
				"*,AWCC,MT,AFN,PER_SEGMENT,2020-01-01,"+price+","+units))
		}
		l.run(1, args("ingest", "--tariffs", tariff("100000000.000001", "1001"), accountsNamed(strings.Repeat("ش", 201)).flag(t, 0, 1),
			"--costs", file(t, "costs.csv", text(costs.header+"\nAWCC,MT,AFN,"+strings.Repeat("0", KiB+1)+",2020-01-01,"))),
			"line 2: unitPrice", "at most 100000000", "line 2: minimumUnits", "to 1000", "line 2: name", "over 200 characters", "line 2: costPerSegment: over 1024 bytes")
		l.run(0, args("ingest", "--tariffs", tariff("100000000", "1000"), accountsNamed(strings.Repeat("ش", 200)).flag(t, 0, 1)))
		l.expectCount("billing.pricing_tables, billing.accounts", 1)
	})

	whenHeavy(t, "the longest names", func(t *testing.T) {
		newLedger(t).run(1, args("ingest", accountsNamed(strings.Repeat("😀", 200)).flag(t, 0, accounts.perFile)), "accounts.csv: line", "split the file")
	})

	whenHeavy(t, "the most rows in force", func(t *testing.T) {
		l, all := newLedger(t), []pricingTable{tariffs, costs, rates, accounts}
		for _, p := range all {
			for first := p.perFile; first < p.inForce; first += p.perFile {
				l.run(0, args("pricing", "load", p.flag(t, first, p.perFile)))
			}
		}
		// The largest of each file, and receipts for the full book, in one command.
		l.run(0, args("ingest", "--json", tariffs.flag(t, 0, tariffs.perFile), costs.flag(t, 0, costs.perFile), rates.flag(t, 0, rates.perFile),
			accountsNamed(strings.Repeat("ش", 104)).flag(t, 0, accounts.perFile),
			file(t, "receipts.jsonl", lines(100_000, func(n int) string { return receipt(n, morning, "accountId", traffic.ID("account", n)) }))),
			`"recorded":100000,`, `"unpriced":0`)
		for _, p := range all {
			l.run(1, args("pricing", "load", p.flag(t, p.inForce, 1)), fmt.Sprintf("more than %d", p.inForce))
			l.expectCount(p.stored, p.inForce)
		}
		l.run(0, args("pricing", "load", "--correction", "--ticket", "T-1", "--reason", "names", accountsNamed(strings.Repeat("ب", 104)).flag(t, 0, accounts.perFile)))
	})
}
