// Package reconcile shows that a settlement day adds up: that every receipt has
// an outcome, and that the files hold the ledger's money. It writes nothing.
// `cdrctl reconcile` and the API call it.
package reconcile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// Account is the reckoning of one operator's day. It is not a customer's account.
type Account struct {
	Day cdr.Day `json:"settlementDay"`
	store.ReceiptCounts
	// Unanswered counts the messages that were submitted that day, and have no final receipt yet.
	Unanswered int64 `json:"unanswered"`
	// The day's billing is compared once the day is Sealed, and its rollups and files once it is Exported.
	Sealed   bool                    `json:"sealed"`
	Exported bool                    `json:"exported"`
	Money    map[cdr.Currency]*Money `json:"money"`
	// Differences names what does not add up. It is empty if all does.
	Differences []string `json:"differences"`
}

// Money is a day's money in one currency, from each place that has it.
type Money struct {
	Ledger  cdr.Sum `json:"netSum"`    // from the rows
	Rollups cdr.Sum `json:"rollupSum"` // from the signed rollups
	TAP     cdr.Sum `json:"tapSum"`    // from the stored files themselves, as is RAP
	RAP     cdr.Sum `json:"rapSum"`
	// Unexportable is what is owed for the records in export quarantine.
	Unexportable cdr.Sum `json:"unexportableSum"`

	// Accounts is the part of Ledger that has an account. Debited is from the
	// movements of their balances, and Invoiced is the part that is on an invoice.
	Accounts cdr.Sum `json:"accountsSum"`
	Debited  cdr.Sum `json:"debitedSum"`
	Invoiced cdr.Sum `json:"invoicedSum"`
}

// Reconciler reads one ledger, and writes nothing. The other stages may run meanwhile.
type Reconciler struct {
	DB      *store.Store
	Objects *objects.Store
}

// Day returns each operator's [Account] of a day. One more, without an operator, may come last. It has the
// input that names no operator, and the faults in balances and in that month's invoices.
func (r Reconciler) Day(ctx context.Context, day cdr.Day) ([]Account, error) {
	ledger, err := r.DB.Ledger(ctx)
	if err != nil {
		return nil, err
	}
	// The chains are read first: a day that they count as exported no longer changes.
	chains, err := r.DB.Chains(ctx)
	if err != nil {
		return nil, err
	}
	first := ledger.Zone.FirstHour(day)
	last := ledger.Zone.FirstHour(day+1) - 1
	counts, err := r.DB.CountReceipts(ctx, first, last)
	if err != nil {
		return nil, err
	}
	waiting, err := unanswered.Count(ctx, r.DB, first.Start(), (last + 1).Start())
	if err != nil {
		return nil, err
	}
	accounts := make([]Account, len(counts))
	for i, c := range counts {
		a := &accounts[i]
		*a = Account{
			Day: day, ReceiptCounts: c, Unanswered: waiting[c.Operator],
			Money: map[cdr.Currency]*Money{}, Differences: []string{},
		}
		a.compareReceipts()
		at := slices.IndexFunc(chains, func(chain store.Chain) bool { return chain.Operator == c.Operator })
		if at >= 0 {
			a.Sealed = last < chains[at].NextToSeal
			a.Exported = day < chains[at].NextToExport
		}
		if err := r.addMoney(ctx, a, first, last); err != nil {
			return nil, err
		}
		if err := r.addBilling(ctx, a, first, last); err != nil {
			return nil, err
		}
	}
	return r.addBillingFaults(ctx, accounts, day)
}

// addBillingFaults adds the first faults in balances and invoices to the last of
// accounts, which is the one without an operator. It appends that one if there is none.
func (r Reconciler) addBillingFaults(ctx context.Context, accounts []Account, day cdr.Day) ([]Account, error) {
	err := r.DB.EachBillingFault(ctx, day.Month(), func(fault string) error {
		if len(accounts) == 0 || accounts[len(accounts)-1].Operator != "" {
			accounts = append(accounts, Account{Day: day, Money: map[cdr.Currency]*Money{}})
		}
		const most = 100
		if a := &accounts[len(accounts)-1]; len(a.Differences) < most {
			a.differs("%s", fault)
		}
		return nil
	})
	return accounts, err
}

// addBilling adds what billing has of a sealed day. It compares the usage with the debits, and with the ledger.
func (r Reconciler) addBilling(ctx context.Context, a *Account, first, last cdr.Hour) error {
	if !a.Sealed {
		return nil
	}
	billed, err := r.DB.SumBilled(ctx, a.Operator, first, last)
	if err != nil {
		return err
	}
	usage := map[cdr.Currency]cdr.Sum{}
	for _, b := range billed {
		usage[b.Currency] = b.Usage
		allZero := b == store.Billed{Currency: b.Currency}
		if allZero {
			continue
		}
		m := a.moneyIn(b.Currency)
		m.Accounts = b.Accounts
		m.Debited = b.Debited
		m.Invoiced = b.Invoiced
		if b.Astray > 0 {
			a.differs("accounts used %s %s and were debited %s; it differs for %d of them",
				b.Accounts, b.Currency, b.Debited, b.Astray)
		}
	}
	for _, currency := range slices.Sorted(maps.Keys(a.Money)) {
		a.compare(currency, "its usage summaries", usage[currency])
	}
	return nil
}

// compareReceipts notes a difference unless every receipt has one outcome.
func (a *Account) compareReceipts() {
	outcomes := a.Recorded + a.Duplicate + a.NotFinal + a.Orphaned + a.Quarantined
	if outcomes != a.Received {
		a.differs("%d receipts were received and %d have an outcome: a difference of %d", a.Received, outcomes, a.Received-outcomes)
	}
}

// compare notes a difference unless another sum, which name describes, equals the ledger's.
func (a *Account) compare(currency cdr.Currency, name string, other cdr.Sum) {
	if ledger := a.Money[currency].Ledger; other != ledger {
		a.differs("the ledger has %s %s and %s %s: a difference of %s", ledger, currency, name, other, ledger.Minus(other))
	}
}

func (a *Account) differs(format string, args ...any) {
	a.Differences = append(a.Differences, fmt.Sprintf(format, args...))
}

// moneyIn returns the day's money in a currency, which it adds if it is not there yet.
func (a *Account) moneyIn(currency cdr.Currency) *Money {
	if a.Money[currency] == nil {
		a.Money[currency] = new(Money)
	}
	return a.Money[currency]
}

// addMoney adds the ledger's sums. For an exported day, it also adds those of the rollups and the files, and compares them.
func (r Reconciler) addMoney(ctx context.Context, a *Account, first, last cdr.Hour) error {
	owed, err := r.DB.SumRecords(ctx, a.Operator, first, last)
	if err != nil {
		return err
	}
	for _, o := range owed {
		m := a.moneyIn(o.Currency)
		m.Ledger = o.Net
		m.Unexportable = o.Unexportable
	}
	if !a.Exported {
		return nil
	}
	rollups, err := r.DB.Rollups(ctx, a.Operator, first, last)
	if err != nil {
		return err
	}
	for _, rollup := range rollups {
		for currency, totals := range rollup.Totals {
			m := a.moneyIn(currency)
			m.Rollups = m.Rollups.Plus(totals.Net)
		}
	}
	err = r.DB.EachFile(ctx, store.Filter{Operator: a.Operator, Day: a.Day}, func(file store.File) error {
		return r.addFile(ctx, a, file)
	})
	if err != nil {
		return err
	}
	for _, currency := range slices.Sorted(maps.Keys(a.Money)) {
		m := a.Money[currency]
		a.compare(currency, "its rollups", m.Rollups)
		a.compare(currency, "TAP less RAP, with what is unexportable,", m.TAP.Minus(m.RAP).Plus(m.Unexportable))
	}
	return nil
}

// addFile adds the total of a TAP or RAP file, as read from its stored bytes.
func (r Reconciler) addFile(ctx context.Context, a *Account, file store.File) error {
	// A rejected file counts until it is replaced. From then on, its replacement counts instead.
	if file.Type == cdr.CSVAncillary || !file.ReplacedBy.IsZero() {
		return nil
	}
	stored, err := r.Objects.Open(ctx, objects.ExportKey(file.Export))
	if errors.Is(err, fs.ErrNotExist) {
		a.differs("%s is missing from storage", file.FileName)
		return nil
	}
	if err != nil {
		return err
	}
	summary, err := tap.Check(stored, nil)
	if err != nil {
		a.differs("%s cannot be read: %v", file.FileName, err)
	} else if summary.Events != 0 {
		m := a.moneyIn(cdr.Currency(summary.Currency))
		total := cdr.Amount(summary.TotalCharge)
		if file.Type == cdr.TAP312 {
			m.TAP = m.TAP.Add(total)
		} else {
			m.RAP = m.RAP.Add(total)
		}
	}
	closeErr := stored.Close()
	// A read that was cancelled is an error, and says nothing about the file.
	return errors.Join(closeErr, ctx.Err())
}
