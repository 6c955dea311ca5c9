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

// usageDigests sums up each hour's summaries in any order, so that a day's need not be held.
// The seed is new in each process, so no one can prepare summaries that collide.
type usageDigests map[cdr.Hour]uint64

var usageSeed = maphash.MakeSeed()

func (c *chainCheck) readUsage(ctx context.Context, first, last cdr.Hour) (usageDigests, error) {
	digests := usageDigests{}
	return digests, c.DB.EachStoredUsage(ctx, c.chain.Operator, first, last, func(line store.UsageLine) error {
		digests[line.Hour] += maphash.Comparable(usageSeed, line)
		return nil
	})
}

func (d usageDigests) agree(bucket replay.Bucket, operator cdr.OperatorID) bool {
	var sum uint64
	for key, usage := range bucket.Usage {
		sum += maphash.Comparable(usageSeed, store.UsageLine{Hour: bucket.Hour, Operator: operator, UsageKey: key, Usage: *usage})
	}
	return sum == d[bucket.Hour]
}

// checkBilling holds balances and invoices to the summaries, which the walk has held to the rows.
func (v *reporter) checkBilling(ctx context.Context) error {
	report := func(problem string) error { return v.report(chain.Break{Problem: problem}) }
	err := errors.Join(v.DB.EachBillingFault(ctx, 0, report), v.DB.EachUndebited(ctx, report))
	const pageSize = 1000
	for after, more := (cdr.InvoiceID{}), err == nil; more; {
		var page []store.Invoice
		page, err = v.DB.InvoicePage(ctx, store.InvoiceFilter{}, after, pageSize)
		for _, i := range page {
			if after = i.ID; i.Status == store.Draft {
				continue
			}
			_, err := invoice.PDF(ctx, v.Objects, i)
			if errors.Is(err, invoice.ErrAltered) {
				err = report(i.Number.String() + ": " + err.Error())
			}
			if err == nil && i.Total != i.Exact.Rounded(i.Currency) {
				err = report(i.Number.String() + ": its total is not its exact amount, rounded")
			}
			if err != nil {
				return err
			}
		}
		more = len(page) == pageSize
	}
	return err
}
