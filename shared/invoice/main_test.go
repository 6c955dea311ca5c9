package invoice_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// A ledger here starts on February's last day, so that its first month is soon sealed.
var (
	february      = Start.AddDate(0, 0, -1)
	endOfFebruary = FirstDay - 1
	endOfMarch    = FirstDay.Month().LastDay()
)

// newLedger has chains for AWCC and any other operators that are given.
func newLedger(t *testing.T, others ...cdr.OperatorID) *Ledger {
	t.Parallel()
	return NewAt(t, cdr.InstantOf(february).Hour(), append(others, "AWCC")...)
}

func account(n int) string { return traffic.ID("account", n) }

// open loads accounts. Each is given as its currency, name, lowBalance and suspendBelow.
func open(l *Ledger, accounts map[int]string) {
	file := "accountId,tenantId,accountTier,currency,name,lowBalance,suspendBelow\n"
	for n, rest := range accounts {
		file += fmt.Sprintf("%s,%s,GROWTH,%s\n", account(n), traffic.Tenant, rest)
	}
	l.Load(rating.Accounts, file)
}

const plain = "AFN,,,"

// charge sets the price of an AWCC segment.
func charge(l *Ledger, price, currency string) {
	l.Load(rating.Tariffs, "accountTier,operatorId,direction,currency,pricingModel,unitPrice,effectiveFrom\n*,AWCC,MT,"+currency+",PER_SEGMENT,"+price+",2020-01-01\n")
}

func message(n, of int, at time.Time) traffic.Receipt {
	return traffic.New(n, at).With("accountId", account(of))
}

func issue(t *testing.T, l *Ledger, want int) {
	t.Helper()
	if issued, err := l.Issuer().IssueDue(t.Context()); issued != want || err != nil {
		t.Fatalf("issued %d, want %d: %v", issued, want, err)
	}
}

func expect(t *testing.T, want string, got ...any) {
	t.Helper()
	if text := strings.TrimSpace(fmt.Sprintln(got...)); text != want {
		t.Errorf("got  %s\nwant %s", text, want)
	}
}

func expectFault(t *testing.T, want fault.Kind, err error) {
	t.Helper()
	if fault.KindOf(err) != want {
		t.Errorf("got %v, want a fault of kind %v", err, want)
	}
}

// expectInvoices compares the month, messages and total of an account's invoices.
func expectInvoices(t *testing.T, l *Ledger, of int, want ...string) {
	t.Helper()
	var got []string
	for _, i := range l.Invoices() {
		if i.Account == Account(t, account(of)) {
			got = append(got, fmt.Sprint(i.PeriodStart.Month(), " ", i.Status, " ", i.Messages, " ", i.Total, " ", i.Currency))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("account %d has the invoices %q, want %q", of, got, want)
	}
}

func movements(t *testing.T, l *Ledger, of int) (amounts []cdr.Sum) {
	for _, m := range Must(l.API.MovementPage(t.Context(), store.Owner{Account: Account(t, account(of))}, 0, 1000))(t) {
		amounts = append(amounts, m.Amount)
	}
	return amounts
}
