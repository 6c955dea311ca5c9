package rating_test

import (
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

func TestReadNamesEveryBadLineOfEveryFile(t *testing.T) {
	_, err := rating.Read(sheets{
		tariffs: `GOLD,ACME,UP,AFA,PER_PART,1,2026-01-01
` + anyTier + `0.0000001,2026-01-01,,100000000.01,1001,0,perhaps,ABCDE
` + anyTier + `-1,03/04/2026
` + anyTier + `1,2026-02-01,2026-01-31
` + anyTier + `1,2026-01-01,2026-03-01
` + anyTier + `2,2026-03-01
`,
		accounts: accountRow(1, "*,AFN") + accountRow(2, "GROWTH,AFN") + accountRow(2, "GROWTH,USD") +
			"00000000-0000-0000-0000-000000000000,1.7E+15,GROWTH,XXX\n",
		costs: "AWCC,MT,AFN,0.2,2026-01-01\nAWCC,MT,USD,0.003,2026-06-01\n",
	}.save(t), config.Default())
	expect.Error(t, err,
		`tariffs.csv: line 2: accountTier: "GOLD" is not known; write one of STARTER, GROWTH, ENTERPRISE, CUSTOM, *`,
		`line 2: operatorId: "ACME" is not an operator`, `line 2: direction:`, `line 2: currency:`, `line 2: pricingModel:`,
		`line 3: unitPrice: "0.0000001" is finer than six decimals`, `is too large; write at most 100000000`,
		`line 3: minimumUnits:`, `line 3: incrementUnits:`, `line 3: chargeFailed:`, `line 3: tapTariffClass:`,
		`line 4: unitPrice:`, `line 4: effectiveFrom: "03/04/2026" is ambiguous`,
		`line 5: effectiveTo: 2026-01-31 is before effectiveFrom`,
		`line 7: effectiveFrom: the dates overlap those of line 6`,
		`accounts.csv: line 2: accountTier:`, `line 4: accountId: line 3 gives this account another`,
		`is the nil UUID`, `line 5: tenantId: "1.7E+15" is an id that a spreadsheet`, `line 5: currency:`,
		`costs.csv: line 3: effectiveFrom: the dates overlap those of line 2`,
	)
}

func TestAnotherSpellingIsTheSameRow(t *testing.T) {
	l := newLedger(t)
	l.wantLoad(sheets{
		tariffs:  "GROWTH,MTN_AF,MT,AFN,PER_SEGMENT,0.5,2026-01-31\n",
		accounts: accountRow(1, "GROWTH,AFN,Caf\u00e9 کابل"),
		costs:    "MTN_AF,MO,USD,0.25,1970-01-01\n",
	}, false, rating.Loaded{Added: 3})
	l.wantLoad(sheets{
		tariffs: `growth, mtn ,mt,afn,Per Segment,"۰,۵۰",31 Jan 2026,9999-12-31,0,0,1.0,yes,` + "\n" +
			"Growth,MTN AF,MT,AFN,per-segment,5E-01,2026/1/31,NULL\n",
		accounts: accountRow(1, "growth,afn,Cafe\u0301 کابل"),
		costs:    "mtn,mo,usd,.25,01/01/1970\n",
	}, false, rating.Loaded{Unchanged: 4})
}
