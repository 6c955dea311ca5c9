package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/google/uuid"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

func uuidOf(t testing.TB, text string) string {
	return uuid.UUID(Must(ownid.Parse([]byte(text)))(t)).String()
}

func TestOwnIDsWorkWhereverAUUIDDoes(t *testing.T) {
	t.Parallel()
	const bank, bankTenant, clinic, message = "bank/01", "بانک", "=clinic,2", "sms/104523"
	c := WarmFolder(t)
	accounts := func(rows ...string) string {
		return WriteFile(t, "accounts.csv", "accountId,tenantId,accountTier,currency\n"+strings.Join(rows, "\n"))
	}
	clinicRow := `"` + clinic + `",17,STARTER,AFN`
	byText := accounts(bank+","+bankTenant+",STARTER,AFN", clinicRow)
	byUUID := accounts(uuidOf(t, bank)+","+uuidOf(t, bankTenant)+",STARTER,AFN", clinicRow)
	at := trafficStart.AddDate(0, 0, -1)
	receipts := WriteFile(t, "receipts", fmt.Sprint(
		traffic.New(1, at).With("eventId", 1, "messageId", message, "accountId", bank, "tenantId", bankTenant), "\n",
		traffic.New(1, at).With("eventId", "۱", "messageId", uuidOf(t, message), "accountId", uuidOf(t, bank), "tenantId", bankTenant), "\n",
		traffic.New(2, at).With("eventId", 2, "messageId", 104524, "accountId", clinic, "tenantId", 17), "\n",
		traffic.New(3, at).With("messageId", uuidOf(t, message)[1:])))

	// The text is learnt by an account that was loaded as a UUID, and is kept when the UUID comes again.
	c.Run(0, "ingest", "--accounts", byUUID, "--tariffs", WriteFile(t, "tariffs.csv", traffic.Tariffs))
	ExpectMembers(t, c.JSON("balances", "--account", bank)[0], Object{"accountId": uuidOf(t, bank), "ownAccountId": nil})
	for _, file := range []string{byText, byUUID} {
		ExpectMembers(t, c.JSON("pricing", "load", "--accounts", file)[0], Object{"added": 0, "unchanged": 2})
	}
	ExpectMembers(t, c.JSON("run", receipts)[0], Object{"recorded": 2, "duplicate": 1, "quarantined": 1, "invoiced": 2, "verified": true})

	shown := Object{"accountId": uuidOf(t, bank), "ownAccountId": bank, "ownTenantId": bankTenant}
	for _, command := range [][]string{{"balances"}, {"invoices"}, {"charges"}, {"usage", "--by", "tenant,account"}, {"margins", "--by", "tenant,account"}} {
		ExpectMembers(t, c.JSON(append(command, "--account", bank, "--tenant", bankTenant)...)[0], shown)
		table, _ := c.Run(0, command...)
		ExpectText(t, table, uuidOf(t, bank)+" ("+bank+")")
	}
	table, _ := c.Run(0, "pricing", "accounts")
	ExpectText(t, table, uuidOf(t, clinic)+" ("+clinic+")", uuidOf(t, "17")+" (17)")
	report, _ := c.Run(0, "usage", "--csv")
	ExpectText(t, report, "price,own account id\n", ","+bank+"\n", `,"'=clinic,2"`)

	record := c.JSON("records", "--message", message)[0]
	ExpectMembers(t, record, Object{"messageId": uuidOf(t, message), "sourceEventId": uuidOf(t, "1"), "accountId": uuidOf(t, bank), "ownAccountId": nil})
	c.Run(0, "balances", "top-up", bank, "5", "--reference", "BANK-1")
	ExpectMembers(t, c.JSON("balances", "movements", bank)[1], Object{"reference": "BANK-1"})
	quote, _ := c.Run(0, "quote", "--operator", "AWCC", "--account", bank)
	ExpectText(t, quote, "is STARTER")
	_, refusal := c.Run(2, "records", "--account", uuidOf(t, bank)[:30])
	ExpectText(t, refusal, "seems damaged")

	up, endpoints := c.Up()
	staff := newAPI(t, endpoints["functions"].(Object)["cdr-api"].(string), endpoints["token"].(string))
	filter := "?accountId=" + url.QueryEscape(bank) + "&tenantId=" + url.QueryEscape(bankTenant)
	for _, path := range []string{"/balances" + filter, "/invoices" + filter, "/charges" + filter, "/usage" + filter + "&by=tenant,account", "/margins" + filter + "&by=tenant,account"} {
		ExpectMembers(t, staff.list(path)[0], shown)
	}
	ExpectMembers(t, staff.get("/invoices/", staff.list("/invoices", filter)[0]["invoiceNumber"]), shown)
	ExpectText(t, fmt.Sprint(staff.list("/pricing/accounts?limit=1")), "ownAccountId:"+bank, "ownTenantId:17")
	ExpectMembers(t, staff.list("/messages/", url.PathEscape(message))[0], Object{"cdrId": record["cdrId"]})
	ExpectMembers(t, staff.post(201, "/top-ups", Object{"accountId": bank, "amount": "1", "reference": "BANK-2"}), Object{"accountId": uuidOf(t, bank)})
	ExpectMembers(t, staff.list("/balances/", url.PathEscape(bank), "/movements")[2], Object{"reference": "BANK-2"})
	ExpectText(t, fmt.Sprint(staff.get("/quote?operatorId=AWCC&accountId=", url.QueryEscape(bank))), "is STARTER")
	staff.post(200, "/rerates/dry-run", Object{"accountId": bank, "tenantId": bankTenant})
	staff.post(422, "/rerates/dry-run", Object{"accountId": "N/A"})
	staff.send(422, http.MethodGet, "/records?tenantId="+uuidOf(t, bankTenant)[1:], nil)
	staff.list("/records?accountId=", url.QueryEscape(strings.Repeat("😀a", ownid.MaxLength/2)))

	tenant := staff.as(issueToken(c, "portal", allScopes, "--tenant", "17"))
	if seen := tenant.list("/balances"); len(seen) != 1 || seen[0]["ownAccountId"] != clinic {
		t.Errorf("tenant 17 sees %v", seen)
	}
	tenant.send(403, http.MethodGet, "/records"+filter, nil)
	up.Stop()

	moved := c.JSON("adjust", "correct", record["cdrId"].(string), "--set", "accountId="+clinic, "--set", "tenantId=17", "--ticket", "FIN-1", "--reason", "wrong account")
	ExpectMembers(t, moved[0], Object{"accountId": uuidOf(t, clinic), "tenantId": uuidOf(t, "17")})
}
