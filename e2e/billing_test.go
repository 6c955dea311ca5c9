package e2e

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/s3test"
	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
)

var otherAccount = traffic.ID("account", 2)

// billedMonth returns the arguments that run a message for each of two tenants, on 28 February.
func billedMonth(t testing.TB) []string {
	return append([]string{"run"}, billedOn(t, trafficStart.AddDate(0, 0, -1))...)
}

func billedOn(t testing.TB, at time.Time) []string {
	receipts := fmt.Sprint(traffic.New(1, at).With("accountId", traffic.DollarAccount), "\n",
		traffic.New(2, at).With("accountId", otherAccount, "tenantId", otherTenant, "segmentCount", 3))
	accounts := "accountId,tenantId,accountTier,currency,lowBalance,suspendBelow\n" +
		traffic.DollarAccount + "," + traffic.Tenant + ",ENTERPRISE,USD,,\n" + otherAccount + "," + otherTenant + ",STARTER,AFN,1,0\n"
	return []string{
		writeFile(t, "receipts", receipts), "--tariffs", writeFile(t, "tariffs.csv", traffic.Tariffs), "--accounts", writeFile(t, "accounts.csv", accounts),
		"--costs", writeFile(t, "costs.csv", "operatorId,direction,currency,costPerSegment,effectiveFrom\nAWCC,MT,AFN,0.012345,2020-01-01\n"),
	}
}

// The corpus's month is invoiced too, if CDR_TEST_CORPUS names it.
func TestInvoicesComeToWhatIsExpected(t *testing.T) {
	t.Parallel()
	expectInvoices := func(args []string, month string, want object) {
		c, got := ctl{t: t, data: t.TempDir()}, object{}
		for _, invoiced := range []int{len(want), 0} {
			expectMembers(t, c.json(args...)[0], object{"invoiced": invoiced, "verified": true})
		}
		var lastDay string
		for _, invoice := range c.json("invoices", "--month", month) {
			got[invoice["accountId"].(string)], lastDay = invoice["subtotalAmount"], invoice["periodEnd"].(string)
		}
		if !maps.Equal(got, want) {
			t.Errorf("the invoices come to %v, want %v", got, want)
		}
		c.run(0, "reconcile", "--day", lastDay)
	}
	expectInvoices(billedMonth(t), "2026-02", object{traffic.DollarAccount: "0.00", otherAccount: "0.06"})
	if corpus := os.Getenv("CDR_TEST_CORPUS"); corpus != "" {
		file := func(name string) string { return filepath.Join(corpus, "two-days", name) }
		expectInvoices([]string{"run", file("receipts.jsonl"), "--tariffs", file("tariffs.csv"), "--accounts", file("accounts.csv"), "--costs", file("costs.csv")},
			"2026-11", decode(must(os.ReadFile(file("expected.json"))))["novemberInvoices"].(object))
	}
}

func TestBillingCommands(t *testing.T) {
	c := newFolder(t)
	c.json(billedMonth(t)...)
	c.superuser() // so that each command need not start the database
	says := func(code int, want string, args ...string) {
		t.Helper()
		stdout, stderr := c.run(code, args...)
		expectText(t, stdout+stderr, want)
	}

	says(0, "It costs 2 × 0.012345 = 0.024690 AFN.", "quote", "--operator", "awcc", "--segments", "2")
	says(2, "the operator", "quote")
	says(2, "write 1 to 255", "quote", "--operator", "awcc", "--segments", "0")
	rates := writeFile(t, "rates.csv", "fromCurrency,toCurrency,rate,effectiveFrom\nUSD,AFN,70.25,2026-01-01\n")
	expectMembers(t, c.json("pricing", "load", "--rates", rates)[0], object{"added": 1})
	c.run(0, "pricing", "rates", "end", c.json("pricing", "rates")[0]["id"].(string), "2026-06-30")
	says(0, "2026-06-30", "pricing", "rates")
	says(0, "2 to 2", "pricing", "rates", "--history")

	expectMembers(t, c.json("balances", "--account", otherAccount)[0], object{"accountId": otherAccount, "currency": "AFN", "balance": "-0.060000", "standing": "SUSPENDED"})
	topUp := []string{"balances", "top-up", otherAccount, "5", "--reference", "BANK-1"}
	says(0, "credited with 5.000000 AFN", topUp...)
	says(0, "nothing has changed", topUp...)
	says(0, "top-up BANK-1", "balances", "movements", otherAccount)
	says(0, "4.940000 AFN", "balances")

	says(0, "day,currency,messages,segments,adjustments,unpriced,price\n2026-02-28,AFN,1,3,0,0,0.060000\n", "usage", "--by", "day", "--csv")
	says(0, "unknown", "margins")
	expectMembers(t, c.json("margins", "--tenant", otherTenant)[0], object{"margin": "0.022965"})
	says(2, "not one of", "usage", "--by", "week")
	says(0, "INVOICED", "reconcile", "--day", "2026-02-28")

	says(0, "INV-000001 is void", "invoices", "void", "INV-000001", "--ticket", "FIN-1", "--reason", "wrong name")
	says(0, "Drafted", "invoices", "reissue", "INV-000001")
	expectMembers(t, c.json("run")[0], object{"invoiced": 1, "verified": true})
	path := filepath.Join(t.TempDir(), "invoice.pdf")
	c.run(0, "invoices", "pdf", "INV-000003", "--output", path)
	expectMembers(t, c.json("invoices")[2], object{"pdfSha256": hexOf(sha256.Sum256(must(os.ReadFile(path))))})
	says(1, "no invoice", "invoices", "pdf", "INV-000004")
}

func TestIssueInvoicesOnS3(t *testing.T) {
	t.Parallel()
	s3 := s3test.Start(t).Config()
	sink, sunk := startSink(t)
	d := deploy(t, "K_SINK="+sink, "CDR_OBJECTS_URL=s3://"+s3.Bucket+"/ledger", "CDR_S3_ENDPOINT="+s3.Endpoint, "CDR_S3_REGION="+s3.Region,
		"CDR_S3_ACCESS_KEY_ID="+s3.AccessKeyID, "CDR_S3_SECRET_ACCESS_KEY="+s3.SecretAccessKey)
	recent := time.Now().UTC().AddDate(0, 0, -1)
	lastMonth := time.Date(recent.Year(), recent.Month(), 0, 18, 0, 0, 0, time.UTC)
	d.run(0, append([]string{"ingest"}, billedOn(t, lastMonth)...)...)

	issuer, admin := d.start(catalog.IssueInvoices), d.admin()
	post(t, 204, issuer.url, "")
	if early := count(t, admin, "billing.invoices"); early != 0 {
		t.Errorf("%d invoices before the month is sealed", early)
	}
	post(t, 204, d.start(catalog.SealHour).url, "")
	for range 2 {
		post(t, 204, issuer.url, "")
	}
	eventually(t, "the outbox is empty", func() bool { return count(t, admin, "cdr.outbox") == 0 })
	d.expectEvents("BILLING_INVOICES", sunk, map[string]int64{"billing.invoice.generated.v1": 2})
	d.expectEvents("BILLING_ACCOUNTS", sunk, map[string]int64{"billing.account.low.v1": 1, "billing.account.suspended.v1": 1})
	d.run(0, "verify") // it reads each PDF
}
