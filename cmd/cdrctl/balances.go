package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const exampleAccount = "85750621-02fb-4d4f-b57f-bc5af71a1bfc"

func (a *app) balancesCommand() *cobra.Command {
	var owner store.Owner
	command := ownedListing(a, &cobra.Command{
		Use:   "balances",
		Short: "List what each account has paid, less what it owes",
		Example: `  cdrctl balances --data ledger
  cdrctl balances top-up --data ledger ` + exampleAccount + ` 5000 --reference BANK-0042`,
	}, view[store.Balance]{
		header: "ACCOUNT\tTENANT\tBALANCE\tSTANDING",
		cells: func(b store.Balance) []string {
			return []string{b.Account.String(), optional(b.Tenant), b.Balance.String() + " " + string(b.Currency), string(b.Standing)}
		},
		none: "No balances.",
	}, func(ctx context.Context, db *store.Store, visit func(store.Balance) error) error {
		return eachPage(visit, func(last store.Balance, limit int) ([]store.Balance, error) {
			return db.BalancePage(ctx, owner, last.BalanceKey, limit)
		})
	})
	addOwnerFlags(command, &owner.Tenant, &owner.Account)
	command.AddCommand(a.movementsCommand(), a.topUpCommand())
	return command
}

func (a *app) movementsCommand() *cobra.Command {
	var owner store.Owner
	return listing(a, &cobra.Command{
		Use:     "movements ACCOUNT_ID",
		Short:   "List the changes of an account's balance",
		Args:    oneID(ownid.Into(&owner.Account)),
		Example: `  cdrctl balances movements --data ledger ` + exampleAccount,
	}, view[store.Movement]{
		header: "TIME\tAMOUNT\tFOR",
		cells: func(m store.Movement) []string {
			what := fmt.Sprint(m.Operator, " ", m.Hour)
			if m.Reference != "" {
				what = "top-up " + m.Reference
			}
			return []string{m.CreatedAt.String(), m.Amount.String() + " " + string(m.Currency), what}
		},
		none: "No movements.",
	}, func(ctx context.Context, db *store.Store, visit func(store.Movement) error) error {
		return eachPage(visit, func(last store.Movement, limit int) ([]store.Movement, error) {
			return db.MovementPage(ctx, owner, last.ID, limit)
		})
	})
}

func (a *app) topUpCommand() *cobra.Command {
	var t store.TopUp
	command := acting(&cobra.Command{
		Use:   "top-up ACCOUNT_ID AMOUNT --reference TEXT",
		Short: "Credit a payment, once for each reference",
		Args:  cobra.ExactArgs(2),
		Example: `  cdrctl balances top-up --data ledger ` + exampleAccount + ` 5000 --reference BANK-0042
  cdrctl balances top-up --data ledger --reference BANK-0042-undo -- ` + exampleAccount + ` -5000`,
	}, func(ctx context.Context, args []string, by store.Action) error {
		accountErr := ownid.Into(&t.Account).UnmarshalText([]byte(args[0]))
		amountErr := t.Amount.UnmarshalText([]byte(args[1]))
		if err := errors.Join(accountErr, amountErr); err != nil {
			return usageError{err}
		}
		return a.withLedger(ctx, func(db *store.Store) error {
			movement, added, err := db.AddTopUp(ctx, t, by)
			if err == nil && !added {
				a.warn("that reference was credited on %s; nothing has changed", movement.CreatedAt)
			}
			return printResult(a, movement, err, "%s is credited with %s %s.", movement.Account, movement.Amount, movement.Currency)
		})
	})
	command.Flags().StringVar(&t.Reference, "reference", "", "the payment's own `TEXT`, such as the bank's")
	command.Flags().Var(textFlag{(*codeFlag)(&t.Currency)}, "currency", "its currency's `CODE`; by default the account's")
	return command
}
