package e2e

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/s3test"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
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
		WriteFile(t, "receipts", receipts), "--tariffs", WriteFile(t, "tariffs.csv", traffic.Tariffs), "--accounts", WriteFile(t, "accounts.csv", accounts),
		"--costs", WriteFile(t, "costs.csv", "operatorId,direction,currency,costPerSegment,effectiveFrom\nAWCC,MT,AFN,0.012345,2020-01-01\n"),
	}
}

func TestInvoicesComeToWhatIsExpected(t *testing.T) {
	t.Parallel()
	expectInvoices(t, billedMonth(t), "2026-02", Object{traffic.DollarAccount: "0.00", otherAccount: "0.06"})
}

// expectInvoices runs cdrctl twice on a new ledger, and compares the month's subtotals with want, by account.
func expectInvoices(t *testing.T, args []string, month string, want Object) {
	t.Helper()
	c, got := WarmFolder(t), Object{}
	for _, invoiced := range []int{len(want), 0} {
		ExpectMembers(t, c.JSON(args...)[0], Object{"invoiced": invoiced, "verified": true})
	}
	var lastDay string
	for _, invoice := range c.JSON("invoices", "--month", month) {
		got[invoice["accountId"].(string)], lastDay = invoice["subtotalAmount"], invoice["periodEnd"].(string)
	}
	if !maps.Equal(got, want) {
		t.Errorf("the invoices come to %v, want %v", got, want)
	}
	c.Run(0, "reconcile", "--day", lastDay)
}

func TestBillingCommands(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	c.JSON(billedMonth(t)...)
	says := func(code int, want string, args ...string) {
		t.Helper()
		stdout, stderr := c.Run(code, args...)
		ExpectText(t, stdout+stderr, want)
	}

	says(0, "It costs 2 × 0.012345 = 0.024690 AFN.", "quote", "--operator", "awcc", "--segments", "2")
	says(2, "the operator", "quote")
	says(2, "write 1 to 255", "quote", "--operator", "awcc", "--segments", "0")
	rates := WriteFile(t, "rates.csv", "fromCurrency,toCurrency,rate,effectiveFrom\nUSD,AFN,70.25,2026-01-01\n")
	ExpectMembers(t, c.JSON("pricing", "load", "--rates", rates)[0], Object{"added": 1})
	c.Run(0, "pricing", "rates", "end", c.JSON("pricing", "rates")[0]["id"].(string), "2026-06-30")
	says(0, "2026-06-30", "pricing", "rates")
	says(0, "2 to 2", "pricing", "rates", "--history")

	ExpectMembers(t, c.JSON("balances", "--account", otherAccount)[0], Object{"accountId": otherAccount, "currency": "AFN", "balance": "-0.060000", "standing": "SUSPENDED"})
	topUp := []string{"balances", "top-up", otherAccount, "5", "--reference", "BANK-1"}
	says(0, "credited with 5.000000 AFN", topUp...)
	says(0, "nothing has changed", topUp...)
	says(0, "top-up BANK-1", "balances", "movements", otherAccount)
	says(0, "4.940000 AFN", "balances")

	says(0, "day,currency,messages,segments,adjustments,unpriced,price\n2026-02-28,AFN,1,3,0,0,0.060000\n", "usage", "--by", "day", "--csv")
	says(0, "unknown", "margins")
	ExpectMembers(t, c.JSON("margins", "--tenant", otherTenant)[0], Object{"margin": "0.022965"})
	says(0, "0.037035", "charges", "--operator", "afghan-wireless")
	says(0, "No charges", "charges", "--negative")
	if uncosted := c.JSON("charges", "--uncosted"); len(uncosted) != 1 || uncosted[0]["currency"] != "USD" {
		t.Errorf("without a cost: %v", uncosted)
	}
	says(0, "AWCC", "usage", "--by", "operator", "--operator", "afghan_wireless")
	says(1, "AWC", "usage", "--operator", "AWC")
	says(2, "not one of", "usage", "--by", "week")
	says(0, "INVOICED", "reconcile", "--day", "2026-02-28")

	says(0, "INV-000001 is void", "invoices", "void", "INV-000001", "--ticket", "FIN-1", "--reason", "wrong name")
	says(0, "Drafted", "invoices", "reissue", "INV-000001")
	ExpectMembers(t, c.JSON("run")[0], Object{"invoiced": 1, "verified": true})
	path := filepath.Join(t.TempDir(), "invoice.pdf")
	c.Run(0, "invoices", "pdf", "INV-000003", "--output", path)
	ExpectMembers(t, c.JSON("invoices")[2], Object{"pdfSha256": HexOf(sha256.Sum256(Must(os.ReadFile(path))(t)))})
	says(1, "no invoice", "invoices", "pdf", "INV-000004")
}

func TestDrillIssueInvoicesOnS3(t *testing.T) {
	t.Parallel()
	s3 := s3test.Start(t).Config()
	sink, sunk := startSink(t)
	d := Deploy(t, "K_SINK="+sink, "CDR_OBJECTS_URL=s3://"+s3.Bucket+"/ledger", "CDR_S3_ENDPOINT="+s3.Endpoint, "CDR_S3_REGION="+s3.Region,
		"CDR_S3_ACCESS_KEY_ID="+s3.AccessKeyID, "CDR_S3_SECRET_ACCESS_KEY="+s3.SecretAccessKey)
	recent := time.Now().UTC().AddDate(0, 0, -1)
	lastMonth := time.Date(recent.Year(), recent.Month(), 0, 18, 0, 0, 0, time.UTC)
	d.Run(0, append([]string{"ingest"}, billedOn(t, lastMonth)...)...)

	issuer, admin := d.Start(catalog.IssueInvoices), d.Admin()
	Post(t, 204, issuer.URL, "")
	if early := Count(t, admin, "billing.invoices"); early != 0 {
		t.Errorf("%d invoices before the month is sealed", early)
	}
	Post(t, 204, d.Start(catalog.SealHour).URL, "")
	for range 2 {
		Post(t, 204, issuer.URL, "")
	}
	Eventually(t, "the outbox is empty", func() bool { return Count(t, admin, "cdr.outbox") == 0 })
	expectEvents(d, "BILLING_INVOICES", sunk, map[string]int64{"billing.invoice.generated.v1": 2})
	expectEvents(d, "BILLING_ACCOUNTS", sunk, map[string]int64{"billing.account.low.v1": 1, "billing.account.suspended.v1": 1})
	d.Run(0, "verify") // it reads each PDF
}
