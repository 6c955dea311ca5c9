package main

import (
	"cmp"
	"context"
	"encoding"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/archive"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) monthsCommand() *cobra.Command {
	return listing(a, &cobra.Command{
		Use:     "months",
		Short:   "List the months, and which are archived",
		Example: `  cdrctl months --data ledger`,
	}, view[store.MonthStatus]{
		header: "MONTH\tMIRRORED\tSTATE",
		cells: func(m store.MonthStatus) []string {
			state := "in the database"
			switch {
			case m.ArchivedAt != 0:
				state = "archived " + m.ArchivedAt.String()
			case len(m.Obstacles) > 0:
				state = "stays: " + strings.Join(m.Obstacles, "; ")
			case m.Due:
				state = "due for `cdrctl archive`"
			}
			return []string{m.Month.String(), number(m.Records), state}
		},
		none: "No months.",
	}, func(ctx context.Context, db *store.Store, visit func(store.MonthStatus) error) error {
		months, err := db.Months(ctx)
		return errors.Join(err, visitAll(months, visit))
	})
}

func (a *app) withArchiver(ctx context.Context, work func(archive.Archiver) error) error {
	archiver := archive.Archiver{Archive: a.env.Archive(ctx), Keys: a.env.KeysFolder()}
	return a.withLedger(ctx, func(db *store.Store) error {
		archiver.DB = db
		return work(archiver)
	})
}

func (a *app) archiveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "archive",
		Short: "Drop the months that ended over 13 months ago from the database",
		Long: `Archive does what archive-partition does. It reads each such month back from the
archive and verifies it, and only then drops it. A month stays while anything in
it waits for export or it is under legal hold; "cdrctl months" says why.`,
		Example: `  cdrctl archive --data ledger`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			ctx := command.Context()
			return a.withArchiver(ctx, func(archiver archive.Archiver) error {
				dropped, err := step(a, "Archiving", func() ([]store.Archived, error) { return archiver.ArchiveDue(ctx) })
				months, listErr := archiver.DB.Months(ctx)
				for _, m := range months {
					if len(m.Obstacles) > 0 {
						a.warn("%s stays: %s", m.Month, strings.Join(m.Obstacles, "; "))
					}
				}
				table := view[store.Archived]{
					header: "MONTH\tRECORDS\tINDEX",
					cells:  func(m store.Archived) []string { return []string{m.Month.String(), number(m.Records), m.IndexURI} },
					none:   "No month was archived.",
				}
				printErr := table.printAll(a, dropped)
				return errors.Join(err, listErr, printErr)
			})
		},
	}
}

func (a *app) restoreCommand() *cobra.Command {
	var month cdr.Month
	return acting(&cobra.Command{
		Use:   "restore MONTH",
		Short: "Bring an archived month back into the database",
		Long: `Restore verifies a month's archive and puts its rows back, all or none. It
places a legal hold on the month, so that it stays until that is lifted.
Run it as the database's owner.`,
		Example: `  cdrctl restore --data ledger 2025-03 --ticket LEGAL-7 --reason "court order"`,
		Args:    oneID(&month),
	}, func(ctx context.Context, _ []string, by store.Action) error {
		by.Ticket = cmp.Or(by.Ticket, "RESTORE")
		by.Reason = cmp.Or(by.Reason, "restored from the archive")
		return a.withArchiver(ctx, func(archiver archive.Archiver) error {
			records, err := step(a, "Restoring", func() (int64, error) { return archiver.Restore(ctx, month, by) })
			return printResult(a, store.MonthStatus{Month: month, Records: records}, err,
				"Restored %s of %s, under legal hold %s.", counted(records, "record"), month, by.Ticket)
		})
	})
}

func (a *app) holdsCommand() *cobra.Command {
	command := listing(a, &cobra.Command{
		Use:   "holds",
		Short: "List the months under legal hold, and the days that a break holds",
		Example: `  cdrctl holds --data ledger
  cdrctl holds place --data ledger 2025-03 --ticket LEGAL-7 --reason "court order"`,
	}, view[store.Hold]{
		header: "HELD\tBY\tREASON",
		cells: func(h store.Hold) []string {
			switch {
			case h.Month != 0:
				return []string{h.Month.String(), h.Ticket, h.Reason}
			case h.Waived:
				return []string{fmt.Sprint(h.Operator, " ", h.Day), "a break, waived", h.Reason}
			}
			return []string{fmt.Sprint(h.Operator, " ", h.Day), "a break", h.Reason}
		},
		none: "Nothing is held.",
	}, func(ctx context.Context, db *store.Store, visit func(store.Hold) error) error {
		return db.EachHold(ctx, visit)
	})

	var hold store.Hold
	// addChange adds a subcommand whose one argument is read into subject, and which says done when it has worked.
	addChange := func(
		use, short, done string, subject encoding.TextUnmarshaler, do func(context.Context, *store.Store, store.Action) error,
	) *cobra.Command {
		verb, _, _ := strings.Cut(use, " ")
		sub := acting(&cobra.Command{
			Use:     use + " --ticket TICKET --reason TEXT",
			Short:   short,
			Args:    oneID(subject),
			Example: "  cdrctl holds " + verb + ` --data ledger 2025-03 --ticket LEGAL-7 --reason "court order"`,
		}, func(ctx context.Context, _ []string, by store.Action) error {
			if by.Justified() != nil {
				return usagef("give --ticket and --reason")
			}
			hold.Ticket, hold.Reason = by.Ticket, by.Reason
			return a.withLedger(ctx, func(db *store.Store) error {
				err := do(ctx, db, by)
				return printResult(a, hold, err, "%s", done)
			})
		})
		command.AddCommand(sub)
		return sub
	}
	addChange("place MONTH", "Keep a month in the database", "Placed.", &hold.Month,
		func(ctx context.Context, db *store.Store, by store.Action) error {
			return db.PlaceHold(ctx, hold.Month, by)
		})
	addChange("lift MONTH", "Lift the legal hold that has this ticket", "Lifted.", &hold.Month,
		func(ctx context.Context, db *store.Store, by store.Action) error {
			return db.LiftHold(ctx, hold.Month, by)
		})
	waive := addChange("waive DATE --operator CODE", "Let a day's files go in spite of its breaks",
		"Waived. Verification goes on reporting the breaks.", &hold.Day,
		func(ctx context.Context, db *store.Store, by store.Action) error {
			return db.WaiveHold(ctx, hold.Operator, hold.Day, by)
		})
	waive.Example = `  cdrctl holds waive --data ledger 2026-03-01 --operator AWCC --ticket INC-4 --reason "agreed with the regulator"`
	addOperatorFlag(waive, &hold.Operator)
	return command
}
