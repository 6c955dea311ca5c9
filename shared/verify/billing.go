package verify

import (
	"context"
	"errors"
	"hash/maphash"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/replay"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// usageDigests has, for each hour, the sum of the hashes of its usage summaries. A sum does not
// depend on their order, so the summaries can be compared without keeping a day of them in memory.
// The seed is new in each process, so no one can prepare summaries that collide.
type usageDigests map[cdr.Hour]uint64

var usageSeed = maphash.MakeSeed()

func (c *chainCheck) readUsage(ctx context.Context, first, last cdr.Hour) (usageDigests, error) {
	digests := usageDigests{}
	err := c.DB.EachStoredUsage(ctx, c.chain.Operator, first, last, func(line store.UsageLine) error {
		digests[line.Hour] += maphash.Comparable(usageSeed, line)
		return nil
	})
	return digests, err
}

func (d usageDigests) agree(bucket replay.Bucket, operator cdr.OperatorID) bool {
	var sum uint64
	for key, usage := range bucket.Usage {
		line := store.UsageLine{Hour: bucket.Hour, Operator: operator, UsageKey: key, Usage: *usage}
		sum += maphash.Comparable(usageSeed, line)
	}
	return sum == d[bucket.Hour]
}

// checkBilling compares balances and invoices with the usage summaries, which the walk has compared with the rows.
func (v *reporter) checkBilling(ctx context.Context) error {
	report := func(problem string) error { return v.report(chain.Break{Problem: problem}) }
	faultsErr := v.DB.EachBillingFault(ctx, 0, report)
	undebitedErr := v.DB.EachUndebited(ctx, report)
	if err := errors.Join(faultsErr, undebitedErr); err != nil {
		return err
	}
	const pageSize = 1000
	var after cdr.InvoiceID
	for {
		page, err := v.DB.InvoicePage(ctx, store.InvoiceFilter{}, after, pageSize)
		for _, i := range page {
			if err := v.checkInvoice(ctx, i); err != nil {
				return err
			}
			after = i.ID
		}
		if len(page) != pageSize {
			return err
		}
	}
}

// checkInvoice checks the stored PDF and the total of an invoice that is not a draft.
func (v *reporter) checkInvoice(ctx context.Context, i store.Invoice) error {
	if i.Status == store.Draft {
		return nil
	}
	_, err := invoice.PDF(ctx, v.Objects, i)
	if errors.Is(err, invoice.ErrAltered) {
		err = v.report(chain.Break{Problem: i.Number.String() + ": " + err.Error()})
	}
	if err != nil {
		return err
	}
	if i.Total != i.Exact.Rounded(i.Currency) {
		return v.report(chain.Break{Problem: i.Number.String() + ": its total is not its exact amount, rounded"})
	}
	return nil
}
