package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) recordsCommand() *cobra.Command {
	var filter store.RecordFilter
	command := filtered(a, &cobra.Command{
		Use:   "records [CDR_ID]",
		Short: "List records, in the order of their chains",
		Long: `Records lists the ledger's rows. With --json, each line is exactly what the
row's hash covers, plus state, rowHash and chainHashPrev.`,
		Example: `  cdrctl records --data ledger --operator AWCC --day 2026-03-01
  cdrctl records --data ledger --message 292d84e1-9a62-4503-837c-1c4bce4e6aab
  cdrctl records --data ledger --json cdr_01KJKVZ3T0F8M2Q6XH4B9D7C5E`,
		Args: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return oneID(&filter.ID)(command, args)
		},
	}, view[*store.Version]{
		header:     "ID\tOPERATOR\tHOUR\tROW\tRESULT\tTYPE\tPARTS\tCHARGE\tSTATE",
		cells:      recordCells,
		appendJSON: func(b []byte, v *store.Version) []byte { return chain.AppendRow(b, &v.Row, v.State) },
		none:       "No records.",
	}, func(ctx context.Context, db *store.Store, days store.Filter, visit func(*store.Version) error) error {
		found := filter.ID.IsZero() // only a record that was asked for by its id must exist
		filter.Filter = days
		err := db.EachRecord(ctx, filter, func(v *store.Version) error {
			found = true
			return visit(v)
		})
		if err == nil && !found {
			return fmt.Errorf("no record %s", filter.ID)
		}
		return err
	})
	addOwnerFlags(command, &filter.Tenant, &filter.Account)
	command.Flags().Var(textFlag{ownid.Into(&filter.Message)}, "message", "only the versions of the message with this `ID`")
	command.Flags().BoolVar(&filter.Adjustments, "adjustments", false, "only adjustments")
	return command
}

func recordCells(r *store.Version) []string {
	charge := "unpriced"
	if r.Priced {
		charge = r.Charge.String() + " " + string(r.Currency)
	}
	if r.BillingIndicator == cdr.Free {
		charge += " (free)"
	}
	if r.IsAdjustment() {
		charge += fmt.Sprintf(" (%s, %s)", r.AdjustmentType, r.ChargeDelta)
	}
	return []string{
		r.ID.String(), string(r.Operator), r.Hour.String(), strconv.FormatInt(r.Sequence, 10),
		string(r.FinalState), string(r.ChargeType), strconv.Itoa(r.Segments), charge, string(r.State),
	}
}
