package invoice_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

func expectBreak(t *testing.T, l *Ledger, want string) {
	t.Helper()
	if breaks := fmt.Sprint(l.Breaks()); !strings.Contains(breaks, want) {
		t.Errorf("want %q in %s", want, breaks)
	}
}

func TestReconcileFollowsTheMoneyToTheInvoice(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain})
	l.Take(message(1, 1, february), message(2, 2, february).With("segmentCount", 2), traffic.New(3, february).With("segmentCount", 4))
	expectLine := func(want string) {
		t.Helper()
		a := l.Reconcile(endOfFebruary)[0]
		m := a.Money["AFN"]
		expect(t, want, a.Sealed, m.Ledger, m.Accounts, m.Debited, m.Invoiced, a.Differences)
	}
	expectLine("false 0.140000 0.000000 0.000000 0.000000 []")
	l.Seal(endOfFebruary)
	expectLine("true 0.140000 0.060000 0.060000 0.000000 []")
	issue(t, l, 1)
	expectLine("true 0.140000 0.060000 0.060000 0.020000 []")
}

func TestVerifyAndReconcileFindWhatWasChanged(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain})
	l.Load(rating.Costs, costs+"AWCC,MT,AFN,0.01,2020-01-01\n")
	l.Take(message(1, 1, february))
	l.Seal(endOfFebruary)
	issue(t, l, 1)
	restore := l.BackUp(t)
	const summaries = "the rows do not give the usage summaries"
	for name, test := range map[string]struct{ change, verify, reconcile string }{
		"price":       {`UPDATE billing.usage SET price = 1`, summaries, "and its usage summaries 1.000000"},
		"margin":      {`UPDATE billing.usage SET cost = 0, margin = price`, summaries, ""},
		"owner":       {`UPDATE billing.usage SET account_id = '` + account(2) + `'`, summaries, "it differs for 2 of them"},
		"no summary":  {`DELETE FROM billing.usage`, summaries, "and its usage summaries 0.000000"},
		"record cost": {`UPDATE cdr.records SET operator_cost = 0; UPDATE billing.usage SET cost = 0, margin = price`, "row 1", ""},
		"balance":     {`UPDATE billing.balances SET balance = 9`, "and its movements come to -0.020000", "and its movements come to -0.020000"},
		"debit":       {`UPDATE billing.balances SET balance = 0; DELETE FROM billing.movements`, "and was debited 0", "and were debited 0.000000"},
		"invoice":     {`UPDATE billing.invoices SET exact_amount = 1, total = 1.00`, "and its usage comes to 0.020000", "and its usage comes to 0.020000"},
		"total":       {`UPDATE billing.invoices SET total = 1.00`, "its total is not its exact amount", ""},
		"no invoice":  {`DELETE FROM billing.invoices`, "has nothing in AFN", "has nothing in AFN"},
		"number":      {`UPDATE billing.invoices SET number = 3`, "2 invoice numbers are missing", "2 invoice numbers are missing"},
	} {
		t.Run(name, func(t *testing.T) {
			l.Tamper(t, test.change)
			expectBreak(t, l, test.verify)
			var differences []string
			for _, a := range l.Reconcile(endOfFebruary) {
				differences = append(differences, a.Differences...)
			}
			if !strings.Contains(fmt.Sprint(differences), test.reconcile) {
				t.Errorf("want %q in %q", test.reconcile, differences)
			}
		})
		restore()
		l.MustVerify()
	}
}
