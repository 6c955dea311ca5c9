package invoice_test

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const afghani = cdr.Amount(1_000_000)

func payment(t testing.TB, of int, amount cdr.Amount, reference string) store.TopUp {
	return store.TopUp{Account: Account(t, account(of)), Amount: amount, Reference: reference}
}

func pay(t *testing.T, l *Ledger, p store.TopUp) (added bool) {
	_, added, err := l.API.AddTopUp(t.Context(), p, Finance)
	return Must(added, err)(t)
}

func TestTwoWorkersDebitOnce(t *testing.T) {
	l := newLedger(t)
	charge(l, "0.045", "AFN")
	var workers sync.WaitGroup
	for range 2 {
		worker := l.NewIntake()
		workers.Go(func() { Must(worker.Take(t.Context(), Inputs(message(1, 1, february))))(t) })
	}
	workers.Wait()
	expect(t, "1 [-0.045000] -0.045000", len(l.Records()), movements(t, l, 1), l.Balance(account(1)).Balance)
}

func TestRerateRunTwiceMovesTheBalanceOnce(t *testing.T) {
	l := newLedger(t, "SALAAM")
	open(l, map[int]string{1: plain, 2: plain})
	charge(l, "0.05", "AFN")
	l.Take(message(1, 1, february), message(2, 2, february).With("operatorId", "SALAAM"))
	charge(l, "0.04", "AFN")
	l.Load(rating.Tariffs, "accountTier,operatorId,direction,currency,pricingModel,unitPrice,effectiveFrom\n*,SALAAM,MT,AFN,PER_SEGMENT,0.03,2020-01-01\n")
	for range 2 {
		Must(l.Rerater.RunDue(t.Context()))(t)
		Must(l.Rerater.Run(t.Context(), Must(l.Rerater.Start(t.Context(), store.ReRate{}, Finance))(t)))(t)
		expect(t, "[-0.050000 0.010000] [-0.030000]", movements(t, l, 1), movements(t, l, 2))
	}
	l.Settle(endOfFebruary)
	issue(t, l, 2)
	expectInvoices(t, l, 1, "2026-02 FINALIZED 1 0.04 AFN")
	expectInvoices(t, l, 2, "2026-02 FINALIZED 1 0.03 AFN")
	l.MustBeSound()
}

func TestAdjustmentsMoveBalances(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain, 2: plain})
	l.Take(message(1, 1, february), message(2, 1, february), message(3, 1, february).With("billingIndicator", "FREE"))
	expect(t, "[-0.040000]", movements(t, l, 1))
	for _, request := range []store.AdjustmentRequest{
		{Type: cdr.ReRate, Amount: new(afghani)}, {Type: cdr.Correction, Set: map[string]string{"segmentCount": "3"}}, {Type: cdr.Void},
	} {
		before := l.Balance(account(1)).Balance
		request.Of = l.Latest(1).ID
		delta := l.Adjust(request).ChargeDelta
		if after := l.Balance(account(1)).Balance; delta == 0 || after.Add(delta) != before {
			t.Errorf("%s of %s moved %s to %s", request.Type, delta, before, after)
		}
	}
	l.Seal(endOfFebruary)
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(2).ID, Type: cdr.Correction, Set: map[string]string{"accountId": account(2)}})
	expect(t, "0.000000 -0.020000", l.Balance(account(1)).Balance, l.Balance(account(2)).Balance)
	l.Settle(FirstDay)
	l.MustBeSound()
}

func TestEachCrossingIsAnnouncedOnceAndRefusesNothing(t *testing.T) {
	l := newLedger(t)
	charge(l, "1", "AFN")
	open(l, map[int]string{1: plain, 2: plain})
	pay(t, l, payment(t, 1, 4*afghani, "first"))
	open(l, map[int]string{1: "AFN,,3,1"})
	sent, seen := 0, 0
	send := func(of, segments int) {
		if sent++; l.Take(message(sent, of, february).With("segmentCount", segments)).Recorded != 1 {
			t.Errorf("message %d is not recorded", sent)
		}
	}
	for _, step := range []struct {
		do   func()
		want string
	}{
		{func() { send(2, 9) }, "4.000000 OK []"}, // it has no thresholds
		{func() { send(1, 1) }, "3.000000 OK []"},
		{func() { send(1, 1) }, "2.000000 LOW [billing.account.low.v1]"},
		{func() { send(1, 1) }, "1.000000 LOW []"},
		{func() { send(1, 1) }, "0.000000 SUSPENDED [billing.account.suspended.v1]"},
		{func() { send(1, 1) }, "-1.000000 SUSPENDED []"},
		{func() { pay(t, l, payment(t, 1, 3*afghani, "second")) }, "2.000000 LOW [billing.account.resumed.v1]"},
		{func() { pay(t, l, payment(t, 1, 3*afghani, "third")) }, "5.000000 OK []"},
		{func() { send(1, 3) }, "2.000000 LOW [billing.account.low.v1]"},
		{func() { open(l, map[int]string{1: "AFN,,9,5"}) }, "2.000000 SUSPENDED [billing.account.suspended.v1]"},
		{func() { open(l, map[int]string{1: "AFN,,,-10"}) }, "2.000000 OK [billing.account.resumed.v1]"},
	} {
		step.do()
		balance, events := l.Balance(account(1)), l.Announced("billing.account.")
		expect(t, step.want, balance.Balance, balance.Standing, events[seen:])
		seen = len(events)
	}
}

func TestDebtOutlastsAChangeOfCurrency(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: "AFN,,,0"})
	l.Take(message(1, 1, february))
	open(l, map[int]string{1: "USD,,,0"})
	balances := Must(l.API.BalancePage(t.Context(), store.Owner{Account: Account(t, account(1))}, store.BalanceKey{}, 2))(t)
	expect(t, "AFN -0.020000 SUSPENDED USD OK", balances[0].Currency, balances[0].Balance, balances[0].Standing, balances[1].Currency, balances[1].Standing)
	settlement := payment(t, 1, afghani, "BANK-1")
	settlement.Currency = "AFN"
	pay(t, l, settlement)
	expect(t, "[billing.account.suspended.v1 billing.account.resumed.v1]", l.Announced("billing.account."))
}

func TestTopUpIsCreditedOnce(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain})
	var payers sync.WaitGroup
	var added atomic.Int64
	for range 4 {
		payers.Go(func() {
			if pay(t, l, payment(t, 1, afghani, "BANK-1")) {
				added.Add(1)
			}
		})
	}
	payers.Wait()
	dollars := payment(t, 1, afghani, "BANK-2")
	dollars.Currency = "USD"
	for p, want := range map[store.TopUp]fault.Kind{
		payment(t, 1, 2*afghani, " BANK-1"): fault.Conflict, payment(t, 2, afghani, "BANK-2"): fault.NotFound, dollars: fault.NotFound,
		payment(t, 1, 0, "BANK-2"): fault.Invalid, payment(t, 1, afghani, " "): fault.Invalid, payment(t, 1, afghani, strings.Repeat("x", 65)): fault.Invalid,
	} {
		_, _, err := l.API.AddTopUp(t.Context(), p, Finance)
		expectFault(t, want, err)
	}
	expect(t, "1 [1.000000] 1.000000", added.Load(), movements(t, l, 1), l.Balance(account(1)).Balance)
}

func TestOperatorsDoNotDeadlockOnBalances(t *testing.T) {
	l := newLedger(t, "MTN_AF", "ROSHAN", "ETS")
	const accounts, rounds = 200, 8
	operators, all := []string{"AWCC", "MTN_AF", "ROSHAN", "ETS"}, map[int]string{}
	for n := range accounts {
		all[n] = plain
	}
	open(l, all)
	var writers sync.WaitGroup
	for o, operator := range operators {
		worker := l.NewIntake()
		writers.Go(func() {
			for round := range rounds {
				var receipts []any
				for n := range accounts {
					receipts = append(receipts, message((o*rounds+round)*accounts+n, n, february).With("operatorId", operator))
				}
				if o%2 == 0 {
					slices.Reverse(receipts)
				}
				Must(worker.Take(t.Context(), Inputs(receipts...)))(t)
			}
		})
	}
	writers.Go(func() {
		for round := range rounds {
			for n := range accounts {
				all[n] = "AFN,,-" + strings.Repeat("9", round+1) + ","
			}
			open(l, all)
		}
	})
	writers.Wait()
	for n := range accounts {
		expect(t, "-0.640000", l.Balance(account(n)).Balance)
	}
}
