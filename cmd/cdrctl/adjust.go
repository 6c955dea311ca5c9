package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) adjustCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "adjust",
		Short: "Void, re-rate or correct a record",
		Long: `Adjust appends a row with the message's whole new value. The old row stays as it
is. Only the latest version can be adjusted, and a void is final. A message's
sixth adjustment waits for a second person; see "cdrctl jobs".

The row goes in its chain's open hour, and is exported with that hour's day. If
the old version was exported, that day's RAP file returns it.`,
		Example: `  cdrctl adjust void --data ledger cdr_01KJKVZ3T0F8M2Q6XH4B9D7C5E --ticket FIN-7 --reason "a load test" --void-reason TEST_TRAFFIC`,
		RunE:    needSubcommand,
	}
	request := store.AdjustmentRequest{Set: map[string]string{}}
	addKind := func(name string, kind cdr.AdjustmentType, short, example string) *cobra.Command {
		sub := &cobra.Command{
			Use:   name + " CDR_ID --ticket TICKET --reason TEXT",
			Short: short,
			Args:  oneID(&request.Of),
			Example: fmt.Sprintf(
				`  cdrctl adjust %s --data ledger cdr_01KJKVZ3T0F8M2Q6XH4B9D7C5E --ticket FIN-7 --reason "as agreed" %s`, name, example),
		}
		flags := newActionFlags(sub)
		sub.RunE = func(sub *cobra.Command, _ []string) error {
			request.Type = kind
			return a.adjust(sub.Context(), request, flags)
		}
		if kind != cdr.Void {
			amount := textFlag{amountFlag{&request.Amount}}
			sub.Flags().Var(amount, "amount", "charge the whole message this `AMOUNT`, and not by the tariffs")
		}
		command.AddCommand(sub)
		return sub
	}

	void := addKind("void", cdr.Void, "Take a record off the bill for good", "--void-reason TEST_TRAFFIC")
	void.Flags().StringVar((*string)(&request.VoidReason), "void-reason", "",
		fmt.Sprintf("a `CODE` of %v; by default the last", cdr.VoidReasons()))

	addKind("rerate", cdr.ReRate, "Price a record again", "--amount 0.04")

	correct := addKind("correct", cdr.Correction,
		"Change a record's fields, and price it again if they bear on that", "--set segmentCount=2")
	set := setFlag(func(name, value string) error {
		request.Set[name] = value
		return nil
	})
	correct.Flags().Var(textFlag{set}, "set", "set `FIELD=VALUE` as in a receipt, or with no value remove the field; may be repeated")
	return command
}

// amountFlag is an amount that stays nil unless the flag is given, since 0 is an amount too.
type amountFlag struct{ into **cdr.Amount }

func (f amountFlag) UnmarshalText(text []byte) error {
	*f.into = new(cdr.Amount)
	return (*f.into).UnmarshalText(text)
}

// setFlag is FIELD=VALUE.
type setFlag func(name, value string) error

func (set setFlag) UnmarshalText(text []byte) error {
	name, value, found := strings.Cut(string(text), "=")
	if !found {
		return errors.New("write FIELD=VALUE")
	}
	return set(name, value)
}

func (a *app) adjust(ctx context.Context, request store.AdjustmentRequest, flags *actionFlags) error {
	by, err := flags.justified()
	if err != nil {
		return err
	}
	return withStage(ctx, a, adjust.New, func(db *store.Store, adjuster *adjust.Adjuster) error {
		version, job, err := adjuster.Issue(ctx, request, by)
		switch {
		case err != nil:
			return err
		case job != nil:
			waits := errors.New("not adjusted yet: the message has five adjustments, so this one needs approval")
			return errors.Join(a.printJob(*job), waits)
		}
		ledger, err := db.Ledger(ctx)
		return printResult(a, version, err, "%s replaces %s.\nThe amount owed changes by %s %s, in the files of %s.",
			version.ID, version.AdjustmentOf, version.ChargeDelta, version.Currency, ledger.Zone.SettlementDay(version.Hour))
	})
}
