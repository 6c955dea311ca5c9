package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/program/ownidview"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) usageCommand() *cobra.Command {
	return a.reportCommand("usage", "Report the messages and money of sealed hours", false)
}

func (a *app) marginsCommand() *cobra.Command {
	return a.reportCommand("margins", "Report the costs and margins of sealed hours", true)
}

func (a *app) reportCommand(name, short string, margins bool) *cobra.Command {
	report := store.Report{Costs: margins}
	command := &cobra.Command{
		Use:     name,
		Short:   short,
		Args:    cobra.NoArgs,
		Example: fmt.Sprintf("  cdrctl %s --data ledger\n  cdrctl %[1]s --data ledger --by day,operator --from 2026-03-01 --to 2026-03-31 --csv", name),
	}
	flags := command.Flags()
	addFilterFlags(command, &report.Filter)
	addOwnerFlags(command, &report.Tenant, &report.Account)
	flags.Var(textFlag{&report.From}, "from", "the first settlement day `DATE`")
	flags.Var(textFlag{&report.To}, "to", "the last settlement day `DATE`")
	by := flags.StringSlice("by", []string{"account"}, fmt.Sprintf("a `LIST` of %v", store.Dimensions()))
	asCSV := flags.Bool("csv", false, "print CSV")
	command.RunE = func(command *cobra.Command, _ []string) error {
		for _, dimension := range *by {
			if !slices.Contains(store.Dimensions(), store.Dimension(dimension)) {
				return usagef("%q is not one of %v", dimension, store.Dimensions())
			}
			report.By = append(report.By, store.Dimension(dimension))
		}
		layout := invoice.Layout{By: report.By, WithMargins: margins}
		return a.withLedger(command.Context(), func(db *store.Store) error {
			if err := checkOperator(command.Context(), db, report.Operator); err != nil {
				return err
			}
			lines := func(visit func(invoice.ReportLine) error) error {
				return db.EachUsage(command.Context(), report, func(u store.UsageLine) error { return visit(layout.Line(u)) })
			}
			if *asCSV {
				return unlessReaderLeft(ownidview.WriteReport(command.Context(), db, a.stdout, layout, lines))
			}
			header := strings.ToUpper(strings.Join(layout.Header(), "\t"))
			table := withOwnIDs(view[invoice.ReportLine]{header: header, cells: layout.Cells, none: "No usage is sealed."})
			return table.print(a, func(visit func(ownidview.Shown[invoice.ReportLine]) error) error {
				return ownidview.Each(command.Context(), db, lines, visit)
			})
		})
	}
	return command
}
