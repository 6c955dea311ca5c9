package main

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) chargesCommand() *cobra.Command {
	var filter store.RecordFilter
	var negative, uncosted bool
	command := ownedListing(a, &cobra.Command{
		Use:   "charges",
		Short: "List each record's price, cost and margin",
		Example: `  cdrctl charges --data ledger --operator AWCC --day 2026-03-01
  cdrctl charges --data ledger --negative --json`,
	}, view[invoice.Charge]{
		header: "ID\tOPERATOR\tACCOUNT\tPARTS\tCURRENCY\tPRICE\tCOST\tMARGIN\tREPLACED BY",
		cells: func(c invoice.Charge) []string {
			return []string{
				c.ID.String(), string(c.Operator), optional(c.Account), strconv.Itoa(c.Segments), string(c.Currency),
				orUnknown(c.Price), orUnknown(c.Cost), orUnknown(c.Margin), optional(c.ReplacedBy),
			}
		},
		none: "No charges.",
	}, func(ctx context.Context, db *store.Store, visit func(invoice.Charge) error) error {
		if err := checkOperator(ctx, db, filter.Operator); err != nil {
			return err
		}
		return db.EachRecord(ctx, filter, func(v *store.Version) error {
			isLatest := v.Successor.IsZero()
			if negative && (!isLatest || !v.MakesLoss()) {
				return nil
			}
			if uncosted && (!isLatest || v.Costed) {
				return nil
			}
			return visit(invoice.ChargeOf(v))
		})
	})
	addFilterFlags(command, &filter.Filter)
	addOwnerFlags(command, &filter.Tenant, &filter.Account)
	command.Flags().BoolVar(&negative, "negative", false, "only latest versions that are billed below cost")
	command.Flags().BoolVar(&uncosted, "uncosted", false, "only latest versions that have no cost")
	return command
}

func orUnknown(amount *cdr.Amount) string {
	if amount == nil {
		return "unknown"
	}
	return amount.String()
}
