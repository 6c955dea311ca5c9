package e2e

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// billing starts a ledger of its own, since it needs a finished month, and notes what it tries in s.
func (s served) billing() {
	t, c := s.t, WarmFolder(s.t)
	c.JSON(billedMonth(t)...)
	sink, sunk := startSink(t)
	c.Env = []string{"K_SINK=" + sink}
	up, endpoints := c.Up()
	urls := endpoints["functions"].(Object)
	b := served{c, newAPI(t, urls["cdr-api"].(string), endpoints["token"].(string)), t, urls, c.Superuser()}
	b.succeeded = s.succeeded

	b.tenantsSeeOnlyTheirOwn()
	b.prices()
	b.balances()
	b.reports()
	b.invoices()

	audited := map[any]bool{}
	for _, entry := range b.list("/audit-entries?limit=100") {
		audited[entry["entryType"]] = entry["actorUserId"] != nil
	}
	for kind := range strings.FieldsSeq("PRICING_CHANGED BALANCE_TOPPED_UP INVOICE_VOIDED INVOICE_REISSUED") {
		if !audited[kind] {
			t.Errorf("no audit entry %s with an actor", kind)
		}
	}
	Eventually(t, "billing's events are sent", func() bool { return Count(t, b.admin, "cdr.outbox WHERE event_type LIKE 'billing.%'") == 0 })
	expectEventsAsDocumented(t, sunk, "billing.invoice.generated.v1", "billing.invoice.voided.v1", "billing.invoice.drafted.v1",
		"billing.account.low.v1", "billing.account.suspended.v1", "billing.account.resumed.v1")
	up.Stop()
}

func (s served) tenantsSeeOnlyTheirOwn() {
	tenant := s.as(issueToken(s.Ctl, "portal", allScopes, "--tenant", otherTenant))
	ours, theirs := s.list("/invoices?accountId=", otherAccount)[0], s.list("/invoices?accountId=", traffic.DollarAccount)[0]
	// The digest is the one trace of a cost that a tenant may see.
	secret := regexp.MustCompile(`(?i)cost|margin|0\.012345|` + traffic.Tenant + "|" + traffic.DollarAccount)
	for _, path := range []string{
		"/balances", "/balances/" + otherAccount + "/movements", "/usage?by=tenant,account,operator", "/usage?format=csv",
		"/invoices", fmt.Sprint("/invoices/", ours["invoiceId"]), "/records",
	} {
		answer, _ := tenant.send(200, http.MethodGet, path, nil)
		if text := strings.ReplaceAll(string(answer), "costDigest", ""); !strings.Contains(text, otherAccount) || secret.MatchString(text) {
			s.t.Errorf("at %s a tenant sees %s", path, answer)
		}
	}
	for _, path := range []string{"/balances", "/usage", "/invoices"} {
		tenant.send(403, http.MethodGet, path+"?tenantId="+traffic.Tenant, nil)
		if seen := tenant.list(path, "?accountId=", traffic.DollarAccount); seen != nil {
			s.t.Errorf("at %s a tenant sees %v", path, seen)
		}
	}
	for _, path := range []string{
		"/balances/" + traffic.DollarAccount + "/movements", fmt.Sprint("/invoices/", theirs["invoiceId"]), fmt.Sprint("/invoices/", theirs["invoiceNumber"], "/pdf"),
	} {
		s.send(200, http.MethodGet, path, nil)
		tenant.send(404, http.MethodGet, path, nil)
	}
	tenant.send(403, http.MethodGet, "/charges", nil)
	pdf, header := tenant.send(200, http.MethodGet, fmt.Sprint("/invoices/", ours["invoiceNumber"], "/pdf"), nil)
	ExpectMembers(s.t, ours, Object{"pdfSha256": HexOf(sha256.Sum256(pdf))})
	ExpectText(s.t, header.Get("Content-Disposition"), fmt.Sprint(ours["invoiceNumber"], ".pdf"))
}

func (s served) prices() {
	const quote = "/quote?operatorId=AWCC&date=2026-03-01&accountId=" + traffic.DollarAccount
	ExpectMembers(s.t, s.get(quote), Object{"chargeAmount": "0.004500", "margin": nil})
	rate := func(value string) string {
		return `[{"fromCurrency":"USD","toCurrency":"AFN","rate":"` + value + `","effectiveFrom":"2026-01-01"}]`
	}
	ExpectMembers(s.t, s.post(200, "/pricing/rates", rate("1")), Object{"added": 1})
	s.post(409, "/pricing/rates", rate("5"))
	s.post(422, "/pricing/rates", rate("0"))
	ExpectMembers(s.t, s.post(200, "/pricing/rates?correction=true&ticketId=FIN-1", rate("5")), Object{"added": 1, "superseded": 1})
	ExpectMembers(s.t, s.get(quote), Object{"operatorCost": "0.002469", "margin": "0.002031"})

	s.post(200, fmt.Sprint("/pricing/rates/", s.list("/pricing/rates")[0]["id"], "/end"), Object{"effectiveTo": "2026-02-28"})
	ExpectMembers(s.t, s.get(quote), Object{"operatorCost": nil})
	if history := s.list("/pricing/rates?history=true&limit=2"); len(history) != 3 {
		s.t.Errorf("the rates have been %v", history)
	}
	s.send(422, http.MethodGet, quote+"&segmentCount=256", nil)
}

func (s served) balances() {
	payment := Object{"accountId": otherAccount, "amount": "5", "reference": "BANK-1"}
	first := s.post(201, "/top-ups", payment)
	ExpectMembers(s.t, s.post(200, "/top-ups", payment), first)
	payment["amount"] = "-4.5"
	s.post(409, "/top-ups", payment)
	payment["reference"] = "BANK-1 in part"
	s.post(201, "/top-ups", payment)
	ExpectMembers(s.t, s.list("/balances?accountId=", otherAccount)[0], Object{"balance": "0.440000", "standing": "LOW"})
	if balances, movements := s.list("/balances?limit=1"), s.list("/balances/", otherAccount, "/movements?limit=1"); len(balances) != 2 || len(movements) != 3 {
		s.t.Errorf("the pages have %v and %v", balances, movements)
	}
}

func (s served) reports() {
	ExpectMembers(s.t, s.list("/usage?by=day&day=2026-02-28&accountId=", otherAccount)[0], Object{"segmentCount": 3, "totalCustomerPrice": "0.060000"})
	ExpectMembers(s.t, s.list("/margins?tenantId=", otherTenant)[0], Object{"totalOperatorCost": "0.037035", "margin": "0.022965"})
	ExpectMembers(s.t, s.list("/margins?tenantId=", traffic.Tenant)[0], Object{"margin": nil, "uncostedCount": 1})
	if charges := s.list("/charges?limit=1"); len(charges) != 2 {
		s.t.Errorf("the pages have %v", charges)
	}
	ExpectMembers(s.t, s.list("/charges?tenantId=", otherTenant)[0], Object{"customerPrice": "0.060000", "operatorCost": "0.037035", "margin": "0.022965"})
	text, _ := s.send(200, http.MethodGet, "/margins?format=csv&by=operator", nil)
	ExpectText(s.t, string(text), "AWCC,USD,1,1,0,0,0.004500,unknown,unknown")
	s.send(422, http.MethodGet, "/usage?by=week", nil)
}

func (s served) invoices() {
	s.post(422, "/invoices/INV-000001/void", nil)
	s.post(409, "/invoices/INV-000001/reissue", nil)
	voided := s.post(200, "/invoices/INV-000001/void", grounded(Object{}))
	draft := fmt.Sprint("/invoices/", s.post(202, "/invoices/INV-000001/reissue", nil)["invoiceId"])
	Eventually(s.t, "issue-invoices has numbered it", func() bool {
		time.Sleep(50 * time.Millisecond)
		return s.get(draft)["status"] == "FINALIZED"
	})
	ExpectMembers(s.t, s.get(draft), Object{"invoiceNumber": "INV-000003", "replacesInvoiceId": voided["invoiceId"], "subtotalAmount": voided["subtotalAmount"]})
	if standing := s.list("/invoices?month=2026-02&status=FINALIZED&limit=1"); len(standing) != 2 {
		s.t.Errorf("February has %v", standing)
	}
}
