package invoice_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// invoiced returns a ledger whose INV-000001 is for one message of account 1.
func invoiced(t *testing.T) *Ledger {
	l := newLedger(t)
	open(l, map[int]string{1: plain})
	l.Take(message(1, 1, february))
	l.Seal(endOfFebruary)
	issue(t, l, 1)
	return l
}

func TestTotalIsRoundedOnceToTheMinorUnit(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain, 2: plain, 3: plain, 4: "JPY,,,", 5: "KWD,,,"})
	charge(l, "0.0045", "AFN")
	charge(l, "2.5", "JPY")
	charge(l, "0.0045", "KWD")
	var receipts []any
	for of, messages := range map[int]int{1: 1000, 2: 10, 3: 1, 4: 1, 5: 1} {
		for n := range messages {
			receipts = append(receipts, message(of*1000+n, of, At(-24*60+n%480)))
		}
	}
	l.Take(receipts...)
	l.Seal(endOfFebruary)
	issue(t, l, 5)
	for of, want := range map[int]string{1: "1000 4.50 AFN", 2: "10 0.05 AFN", 3: "1 0.00 AFN", 4: "1 3 JPY", 5: "1 0.005 KWD"} {
		expectInvoices(t, l, of, "2026-02 FINALIZED "+want)
	}
	l.MustBeSound()
}

func TestMonthIsIssuedOnceItsLastHourIsSealed(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain, 2: plain})
	march := l.Config.Zone.FirstHour(FirstDay)
	l.Take(message(1, 1, (march.Start()-1).Time()), message(2, 1, march.Start().Time()), traffic.New(3, Start))
	Must(l.Sealer.Through(t.Context(), march-2))(t)
	issue(t, l, 0)
	l.Seal(FirstDay)
	issue(t, l, 1)
	first := l.Invoices()
	issue(t, l, 0)
	if again := l.Invoices(); !slices.Equal(again, first) || len(again) != 1 {
		t.Errorf("the second run left %+v", again)
	}
	expectInvoices(t, l, 1, "2026-02 FINALIZED 1 0.02 AFN")
	expect(t, "INV-000001 2026-02-01 2026-02-28 "+traffic.Tenant, first[0].Number, first[0].PeriodStart, first[0].PeriodEnd, first[0].Tenant)
	expect(t, "[billing.invoice.generated.v1]", l.Announced("billing.invoice."))
}

func TestWhatComesLateIsOnTheNextInvoice(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain, 2: plain})
	charge(l, "1.005", "AFN")
	l.Take(message(1, 1, february), message(2, 2, february))
	l.Seal(endOfFebruary)
	issue(t, l, 2)

	l.Take(message(3, 1, february))
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.ReRate, Amount: new(cdr.Amount(500_000))})
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(2).ID, Type: cdr.Void})
	l.Seal(endOfMarch)
	issue(t, l, 2)
	expectInvoices(t, l, 1, "2026-02 FINALIZED 1 1.01 AFN", "2026-03 FINALIZED 1 0.50 AFN")
	expectInvoices(t, l, 2, "2026-02 FINALIZED 1 1.01 AFN", "2026-03 FINALIZED -1 -1.01 AFN")
	for _, i := range l.Invoices() {
		if i.CreditNote != (i.Total == "-1.01") {
			t.Errorf("%s is a credit note: %v", i.Total, i.CreditNote)
		}
	}
	l.MustBeSound()
}

func TestVoidAndReissue(t *testing.T) {
	l, ctx := invoiced(t), t.Context()
	refused := func(want fault.Kind) func(store.Invoice, error) {
		return func(_ store.Invoice, err error) {
			t.Helper()
			expectFault(t, want, err)
		}
	}
	refused(fault.Conflict)(l.API.ReissueInvoice(ctx, "INV-000001", Finance))
	refused(fault.Invalid)(l.API.VoidInvoice(ctx, "INV-000001", Lead))
	refused(fault.NotFound)(l.API.VoidInvoice(ctx, "INV-000002", Finance))
	voided := Must(l.API.VoidInvoice(ctx, "INV-000001", Finance))(t)
	refused(fault.Conflict)(l.API.VoidInvoice(ctx, "INV-000001", Finance))
	issue(t, l, 0)

	draft := Must(l.API.ReissueInvoice(ctx, voided.ID.String(), Finance))(t)
	refused(fault.Conflict)(l.API.ReissueInvoice(ctx, "INV-000001", Finance))
	refused(fault.Conflict)(l.API.VoidInvoice(ctx, draft.ID.String(), Finance))
	issue(t, l, 1)
	expectInvoices(t, l, 1, "2026-02 VOID 1 0.02 AFN", "2026-02 FINALIZED 1 0.02 AFN")
	if successor := Must(l.API.Invoice(ctx, "inv-2", cdr.TenantID{}))(t); successor.ID != draft.ID || successor.Replaces != voided.ID {
		t.Errorf("the successor is %+v", successor)
	}
	expect(t, "[billing.invoice.generated.v1 billing.invoice.voided.v1 billing.invoice.drafted.v1 billing.invoice.generated.v1]", l.Announced("billing.invoice."))
	expect(t, "-0.020000 0.020000", l.Balance(account(1)).Balance, l.Reconcile(endOfFebruary)[0].Money["AFN"].Invoiced)
	l.MustBeSound()
}

func TestNumbersHaveNoGapsWhenIssuersRace(t *testing.T) {
	l := newLedger(t)
	const accounts = 12
	all, receipts := map[int]string{}, []any{}
	for n := range accounts {
		all[n], receipts = plain, append(receipts, message(n, n, february))
	}
	open(l, all)
	l.Take(receipts...)
	l.Seal(endOfFebruary)

	// An attempt that cannot store its PDF must use up no number.
	obstacle := filepath.Join(l.Folder, "objects", "invoices")
	NoError(t, os.MkdirAll(filepath.Dir(obstacle), 0o700))
	NoError(t, os.WriteFile(obstacle, nil, 0o600))
	if issued, err := l.Issuer().IssueDue(t.Context()); issued != 0 || err == nil {
		t.Fatalf("without storage, issued %d: %v", issued, err)
	}
	NoError(t, os.Remove(obstacle))

	var issuers sync.WaitGroup
	var issued atomic.Int64
	for range 4 {
		issuer := l.Issuer()
		issuers.Go(func() { issued.Add(int64(Must(issuer.IssueDue(t.Context()))(t))) })
	}
	issuers.Wait()
	var numbers []int
	for _, i := range l.Invoices() {
		numbers = append(numbers, int(i.Number))
	}
	slices.Sort(numbers)
	expect(t, "12 [1 2 3 4 5 6 7 8 9 10 11 12]", issued.Load(), numbers)
	l.MustVerify()
}

func TestDraftWaitsForItsAccount(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{2: plain})
	l.Take(message(1, 1, february), message(2, 2, february))
	l.Seal(endOfFebruary)
	issue(t, l, 1)
	expectInvoices(t, l, 1, "2026-02 DRAFT 1 0.02 AFN")
	draft := Must(l.API.InvoicePage(t.Context(), store.InvoiceFilter{Status: store.Draft}, cdr.InvoiceID{}, 1))(t)[0]
	_, err := invoice.PDF(t.Context(), l.Verifier.Objects, draft)
	expectFault(t, fault.Conflict, err)
	l.MustBeSound()

	open(l, map[int]string{1: plain})
	issue(t, l, 1)
	expect(t, "INV-000002", Must(l.API.Invoice(t.Context(), draft.ID.String(), cdr.TenantID{}))(t).Number)
}

func TestAFaultyDraftHoldsUpNoOther(t *testing.T) {
	l := newLedger(t)
	l.Take(message(1, 1, february), message(2, 2, february), message(3, 3, february))
	l.Seal(endOfFebruary)
	issue(t, l, 0)
	const firstDraft = ` WHERE account_id = (SELECT account_id FROM billing.invoices ORDER BY 1 LIMIT 1)`
	l.Tamper(t, `UPDATE billing.invoices SET exact_amount = 5`+firstDraft)
	open(l, map[int]string{1: plain, 2: plain, 3: plain})
	issued, err := l.Issuer().IssueDue(t.Context())
	expect(t, "2", issued)
	Says(t, err, "is passed over: it differs from its usage")

	l.Tamper(t, `UPDATE billing.invoices SET exact_amount = 0.02`+firstDraft)
	issue(t, l, 1)
	l.MustBeSound()
}

func TestADatabaseThatIsBehindTheLogIssuesNothing(t *testing.T) {
	t.Parallel()
	l := NewAt(t, cdr.InstantOf(february).Hour(), "AWCC")
	l.Take(message(1, 1, february))
	l.Seal(endOfFebruary)
	Must(l.NewAnchorer().AnchorDue(t.Context()))(t)
	l.Tamper(t, `CREATE TABLE public.lost AS TABLE cdr.log_entries; DELETE FROM cdr.log_entries`)
	open(l, map[int]string{1: plain})
	_, err := l.Issuer().IssueDue(t.Context())
	Says(t, err, "no invoice is issued")
	expectInvoices(t, l, 1, "2026-02 DRAFT 1 0.02 AFN")

	l.Tamper(t, `INSERT INTO cdr.log_entries TABLE public.lost`)
	issue(t, l, 1)
}

func TestAlteredPDFIsRefused(t *testing.T) {
	l := invoiced(t)
	issued := l.Invoices()[0]
	pdf, path := Must(invoice.PDF(t.Context(), l.Verifier.Objects, issued))(t), filepath.Join(l.Folder, "objects", issued.PDFKey)
	if !bytes.HasPrefix(pdf, []byte("%PDF-")) {
		t.Fatalf("the file starts with %.10q", pdf)
	}
	expectRefused := func() {
		t.Helper()
		if _, err := invoice.PDF(t.Context(), l.Verifier.Objects, issued); !errors.Is(err, invoice.ErrAltered) {
			t.Error(err)
		}
		expectBreak(t, l, "INV-000001: the stored PDF is missing or altered")
	}
	NoError(t, os.Remove(path))
	expectRefused()
	NoError(t, os.WriteFile(path, append(pdf, '\n'), 0o600))
	expectRefused()
}

func TestAlteredUsageIsNotInvoiced(t *testing.T) {
	l := newLedger(t)
	open(l, map[int]string{1: plain})
	l.Take(message(1, 1, february))
	l.Seal(endOfFebruary)
	l.Tamper(t, `UPDATE billing.usage SET price = 5`)
	if _, err := l.Issuer().IssueDue(t.Context()); err == nil || !strings.Contains(err.Error(), "2026-02 is not invoiced") {
		t.Error(err)
	}
	expectInvoices(t, l, 1)
}

func TestDatabaseRefusesToRewriteBilling(t *testing.T) {
	l := invoiced(t)
	admin := l.Connect(t)
	for _, statement := range []string{
		`UPDATE billing.invoices SET total = 0`, `UPDATE billing.invoices SET exact_amount = 0`, `DELETE FROM billing.invoices`,
		`UPDATE billing.invoices SET status = 'VOID', number = 7`, `UPDATE billing.usage SET price = 0`, `DELETE FROM billing.movements`,
		`DELETE FROM billing.balances`, `DELETE FROM billing.periods`,
	} {
		if _, err := admin.Exec(t.Context(), statement); err == nil {
			t.Error("allowed:", statement)
		}
	}
}
