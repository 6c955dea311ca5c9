package intake_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

// BenchmarkAppendAccounts spreads costed messages evenly over 1,000 accounts and
// four operators, so that every batch moves nearly every balance.
func BenchmarkAppendAccounts(b *testing.B) {
	const accounts = 1000
	operators := []string{"AWCC", "MTN_AF", "ROSHAN", "ETS"}
	var known, costs, receipts strings.Builder
	fmt.Fprintln(&known, "accountId,tenantId,accountTier,currency")
	for n := range accounts {
		fmt.Fprintf(&known, "%s,%s,GROWTH,AFN\n", traffic.ID("account", n), traffic.Tenant)
	}
	fmt.Fprintln(&costs, "operatorId,direction,currency,costPerSegment,effectiveFrom")
	for _, operator := range operators {
		fmt.Fprintf(&costs, "%s,MT,AFN,0.01,2020-01-01\n", operator)
	}
	random := rand.New(rand.NewPCG(1, 0))
	for n := range b.N {
		at := ledgertest.Start.Add(time.Duration(random.Int64N(int64(8 * time.Hour)))).Truncate(time.Millisecond)
		fmt.Fprintln(&receipts, traffic.New(n, at).With("operatorId", operators[random.IntN(len(operators))], "accountId", traffic.ID("account", random.IntN(accounts))))
	}

	l := ledgertest.New(b)
	files := rating.Files{Accounts: l.File("accounts.csv", known.String()), Costs: l.File("costs.csv", costs.String())}
	ledgertest.Must(ledgertest.Must(rating.Read(files, config.Default())).Load(b.Context(), l.Store, false, ledgertest.Finance))
	path := l.File("receipts", receipts.String())
	b.ResetTimer()
	if summary := l.TakeFile(path); summary.Recorded != int64(b.N) || summary.Unpriced != 0 {
		b.Fatalf("%+v", summary)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "receipts/s")
}
