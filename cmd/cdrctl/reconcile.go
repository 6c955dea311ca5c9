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
				accounts, err := step(a, "Reconciling", func() ([]reconcile.Account, error) {
					return reconcile.Reconciler{DB: db, Objects: stored}.Day(ctx, day)
				})
				if err != nil {
					return err
				}
				return errors.Join(a.printAccounts(accounts), differences(accounts))
			})
		},
	}
	command.Flags().Var(textFlag{&day}, "day", "the settlement day `DATE`")
	return command
}

func differences(accounts []reconcile.Account) (err error) {
	for _, account := range accounts {
		for _, difference := range account.Differences {
			err = errors.Join(err, fmt.Errorf("%s %s: %s", operatorName(account.Operator), account.Day, difference))
		}
	}
	return err
}

func operatorName(id cdr.OperatorID) string { return cmp.Or(string(id), "(unknown)") }

func (a *app) printAccounts(accounts []reconcile.Account) error {
	err := view[reconcile.Account]{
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
	}.printAll(a, accounts)
	var money [][]string
	for _, c := range accounts {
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
			money = append(money, slices.Concat([]string{string(c.Operator), string(currency), m.Ledger.String()}, files, billing))
		}
	}
	if err != nil || a.json || len(money) == 0 {
		return err
	}
	if _, err := fmt.Fprintln(a.stdout); err != nil {
		return err
	}
	return view[[]string]{header: "OPERATOR\tCURRENCY\tLEDGER\tTAP\tRAP\tUNEXPORTABLE\tOF ACCOUNTS\tDEBITED\tINVOICED", cells: slices.Clone[[]string]}.printAll(a, money)
}
