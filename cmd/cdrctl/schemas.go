package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) schemasCommand() *cobra.Command {
	command := listing(a, &cobra.Command{
		Use:   "schemas",
		Short: "List the encoder's schema variants, or propose another",
		Example: `  cdrctl schemas --data ledger
  cdrctl schemas propose --data ledger TAP_3_12 atra-tap-v1 --ticket REG-3 --reason "asked for by the regulator"`,
	}, view[export.Variant]{
		header: "TYPE\tVARIANT\tACTIVE\tUTC TIMES\tITEMS",
		cells: func(v export.Variant) []string {
			items := ""
			if v.ExportType == cdr.TAP312 {
				items = fmt.Sprint(v.Items)
			}
			return []string{string(v.ExportType), string(v.Variant), yesNo(v.Active), yesNo(v.UTCTimes), items}
		},
	}, func(ctx context.Context, db *store.Store, visit func(export.Variant) error) error {
		all, err := export.Variants(ctx, db)
		return errors.Join(err, visitAll(all, visit))
	})
	command.AddCommand(a.proposeCommand())
	return command
}

func (a *app) proposeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "propose EXPORT_TYPE VARIANT --ticket TICKET --reason TEXT",
		Short:   "Ask for a variant to be made active; a second person must approve it",
		Example: `  cdrctl schemas propose --data ledger TAP_3_12 atra-tap-v2 --utc-times=false --ticket REG-3 --reason "as agreed"`,
		Args:    cobra.ExactArgs(2),
	}
	flags := command.Flags()
	who := newActionFlags(command)
	utc := flags.Bool("utc-times", false, "write times in UTC, whatever the variant says")
	items := flags.StringSlice("items", nil, fmt.Sprintf("put this `LIST` of %v in each TAP event", cdr.InfoItems()))
	command.RunE = func(command *cobra.Command, args []string) error {
		by, err := who.justified()
		if err != nil {
			return err
		}
		proposal := export.Proposal{ExportType: cdr.ExportType(args[0]), Variant: cdr.SchemaVariant(args[1])}
		if flags.Changed("utc-times") {
			proposal.UTCTimes = utc
		}
		if flags.Changed("items") {
			proposal.Items = []cdr.InfoItem{} // an empty list asks for no items; nil keeps the variant's own
		}
		for _, item := range *items {
			proposal.Items = append(proposal.Items, cdr.InfoItem(item))
		}
		return a.withLedger(command.Context(), func(db *store.Store) error {
			job, err := export.Propose(command.Context(), db, proposal, by)
			if err != nil {
				return err
			}
			return a.printJob(job)
		})
	}
	return command
}
