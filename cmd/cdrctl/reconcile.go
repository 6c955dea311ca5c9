package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/reconcile"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) reconcileCommand() *cobra.Command {
	var day cdr.Day
	command := &cobra.Command{
		Use:   "reconcile --day DATE",
		Short: "Show that a day's receipts and money add up",
		Long: `Reconcile shows, for each operator and one settlement day, that

  received = recorded + duplicate + not final + orphaned + quarantined
  the ledger's net sum = TAP - RAP + unexportable
  what accounts used = what their balances were debited

and that each balance is the sum of its movements, and each invoice of that month
the sum of its usage. It also counts the messages that were submitted that day
and have no final receipt yet.

It counts the ledger's rows and reads the stored files to do so. It exits 1, and
names each difference, if one does not hold. The money of a day that is not
exported yet is shown and not compared.`,
		Example: `  cdrctl reconcile --data ledger --day 2026-03-01`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if day == 0 {
				return usagef("name the settlement day with --day")
			}
			ctx := command.Context()
			stored := a.env.Objects(ctx)
			return a.withLedger(ctx, func(db *store.Store) error {
				results, err := step(a, "Reconciling", func() ([]reconcile.Account, error) {
					return reconcile.Reconciler{DB: db, Objects: stored}.Day(ctx, day)
				})
				if err != nil {
					return err
				}
				printErr := a.printReconciliation(results)
				return errors.Join(printErr, differences(results))
			})
		},
	}
	command.Flags().Var(textFlag{&day}, "day", "the settlement day `DATE`")
	return command
}

// differences returns an error with a line for each sum that does not hold, or nil.
func differences(results []reconcile.Account) (err error) {
	for _, result := range results {
		for _, difference := range result.Differences {
			err = errors.Join(err, fmt.Errorf("%s %s: %s", operatorName(result.Operator), result.Day, difference))
		}
	}
	return err
}

func operatorName(id cdr.OperatorID) string { return cmp.Or(string(id), "(unknown)") }

// printReconciliation prints a table of each operator's receipts, and below it one of its money.
func (a *app) printReconciliation(results []reconcile.Account) error {
	receipts := view[reconcile.Account]{
		header: "OPERATOR\tRECEIVED\tRECORDED\tDUPLICATE\tNOT FINAL\tORPHANED\tQUARANTINED\tUNANSWERED\tRESULT",
		cells: func(c reconcile.Account) []string {
			result := "agrees"
			if len(c.Differences) > 0 {
				result = "DIFFERS"
			}
			return []string{
				operatorName(c.Operator), number(c.Received), number(c.Recorded), number(c.Duplicate),
				number(c.NotFinal), number(c.Orphaned), number(c.Quarantined), number(c.Unanswered), result,
			}
		},
	}
	if err := receipts.printAll(a, results); err != nil {
		return err
	}
	rows := moneyRows(results)
	if a.json || len(rows) == 0 { // the JSON has the money already
		return nil
	}
	if _, err := fmt.Fprintln(a.stdout); err != nil {
		return err
	}
	money := view[[]string]{
		header: "OPERATOR\tCURRENCY\tLEDGER\tTAP\tRAP\tUNEXPORTABLE\tOF ACCOUNTS\tDEBITED\tINVOICED",
		cells:  slices.Clone[[]string],
	}
	return money.printAll(a, rows)
}

// moneyRows returns a row for each operator and currency.
func moneyRows(results []reconcile.Account) (rows [][]string) {
	for _, c := range results {
		for _, currency := range slices.Sorted(maps.Keys(c.Money)) {
			m := c.Money[currency]
			files := []string{"not exported yet", "", ""}
			if c.Exported {
				files = []string{m.TAP.String(), m.RAP.String(), m.Unexportable.String()}
			}
			billing := []string{"", "", ""}
			if c.Sealed {
				billing = []string{m.Accounts.String(), m.Debited.String(), m.Invoiced.String()}
			}
			ledger := []string{string(c.Operator), string(currency), m.Ledger.String()}
			rows = append(rows, slices.Concat(ledger, files, billing))
		}
	}
	return rows
}
