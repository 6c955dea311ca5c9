package main

import (
	"cmp"
	"context"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) invoicesCommand() *cobra.Command {
	var filter store.InvoiceFilter
	command := ownedListing(a, &cobra.Command{
		Use:   "invoices",
		Short: "List invoices, save one's PDF, or void and reissue one",
		Example: `  cdrctl invoices --data ledger --month 2026-03
  cdrctl invoices pdf --data ledger INV-000001`,
	}, view[store.Invoice]{
		header: "NUMBER\tSTATUS\tMONTH\tACCOUNT\tMESSAGES\tTOTAL",
		cells: func(i store.Invoice) []string {
			total := i.Total + " " + string(i.Currency)
			if i.CreditNote {
				total += " (credit note)"
			}
			return []string{
				optional(i.Number), string(i.Status), i.PeriodStart.Month().String(), i.Account.String(), number(i.Messages), total,
			}
		},
		none: "No invoices. A month is invoiced once its last day is sealed.",
	}, func(ctx context.Context, db *store.Store, visit func(store.Invoice) error) error {
		return eachPage(visit, func(last store.Invoice, limit int) ([]store.Invoice, error) {
			return db.InvoicePage(ctx, filter, last.ID, limit)
		})
	})
	addOwnerFlags(command, &filter.Tenant, &filter.Account)
	command.Flags().Var(textFlag{&filter.Month}, "month", "only the `MONTH`, like 2026-03")
	command.AddCommand(a.pdfCommand(), a.voidInvoiceCommand(), a.reissueInvoiceCommand())
	return command
}

func (a *app) voidInvoiceCommand() *cobra.Command {
	return acting(&cobra.Command{
		Use:     "void NUMBER --ticket TICKET --reason TEXT",
		Short:   "Void an invoice; its number stays used",
		Args:    cobra.ExactArgs(1),
		Example: `  cdrctl invoices void --data ledger INV-000001 --ticket FIN-9 --reason "wrong name"`,
	}, func(ctx context.Context, args []string, by store.Action) error {
		return a.withLedger(ctx, func(db *store.Store) error {
			voided, err := db.VoidInvoice(ctx, args[0], by)
			return printResult(a, voided, err, "%s is void. `cdrctl invoices reissue` drafts its successor.", voided.Number)
		})
	})
}

func (a *app) reissueInvoiceCommand() *cobra.Command {
	return acting(&cobra.Command{
		Use:     "reissue NUMBER",
		Short:   "Draft the successor of a void invoice",
		Args:    cobra.ExactArgs(1),
		Example: `  cdrctl invoices reissue --data ledger INV-000001 && cdrctl run --data ledger`,
	}, func(ctx context.Context, args []string, by store.Action) error {
		return a.withLedger(ctx, func(db *store.Store) error {
			draft, err := db.ReissueInvoice(ctx, args[0], by)
			return printResult(a, draft, err, "Drafted. issue-invoices, or `cdrctl run`, will number it.")
		})
	})
}

func (a *app) pdfCommand() *cobra.Command {
	var path string
	command := &cobra.Command{
		Use:     "pdf NUMBER",
		Short:   "Save an invoice's PDF",
		Args:    cobra.ExactArgs(1),
		Example: `  cdrctl invoices pdf --data ledger INV-000001 --output march.pdf`,
		RunE: func(command *cobra.Command, args []string) error {
			ctx := command.Context()
			stored := a.env.Objects(ctx)
			return a.withLedger(ctx, func(db *store.Store) error {
				found, err := db.Invoice(ctx, args[0], cdr.TenantID{})
				if err != nil {
					return err
				}
				pdf, err := invoice.PDF(ctx, stored, found)
				if err != nil {
					return err
				}
				path = cmp.Or(path, found.Number.String()+".pdf")
				err = renameio.WriteFile(path, pdf, 0o644)
				return printResult(a, map[string]string{"file": path}, err, "Saved %s.", path)
			})
		},
	}
	command.Flags().StringVarP(&path, "output", "o", "", "the `FILE` to write; by default NUMBER.pdf")
	return command
}
