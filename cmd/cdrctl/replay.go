package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) replayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay",
		Short: "Resend a file, re-read part of a stream, or verify some days",
		Long: `Each replay writes an audit entry, and is safe to repeat. For quarantined input,
see "cdrctl quarantine resubmit".`,
		Example: `  cdrctl replay export --data ledger TDXXX00XXX0100001`,
		RunE:    needSubcommand,
	}
	command.AddCommand(a.replayExportCommand(), a.replayStreamCommand(), a.replayVerifyCommand())
	return command
}

func (a *app) replayExportCommand() *cobra.Command {
	return acting(&cobra.Command{
		Use:     "export FILE_NAME|EXPORT_ID",
		Short:   "Send a file's stored bytes again or, if it was rejected, encode it again",
		Example: `  cdrctl replay export --data ledger TDXXX00XXX0100001 --ticket OPS-9 && cdrctl run --data ledger`,
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, args []string, by store.Action) error {
		return a.withLedger(ctx, func(db *store.Store) error {
			file, err := db.File(ctx, args[0])
			if err != nil {
				return err
			}
			file, err = db.ReplayExport(ctx, file.ID, by)
			return printResult(a, file, err, "%s is due again; the functions, or `cdrctl run`, will see to it.", file.FileName)
		})
	})
}

func (a *app) replayStreamCommand() *cobra.Command {
	var part store.StreamRange
	var submissions bool
	command := acting(&cobra.Command{
		Use:     "stream --first N --last N",
		Short:   "Take messages of the NATS stream in again, by their sequence numbers",
		Example: `  cdrctl replay stream --data ledger --first 1 --last 50000`,
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, _ []string, by store.Action) error {
		if submissions {
			part.Subject = cdr.EventSubmission
		}
		nats, err := a.findNATS()
		if err != nil {
			return err
		}
		return withStage(ctx, a, intake.New, func(_ *store.Store, taker *intake.Intake) error {
			summary, err := step(a, "Replaying", func() (intake.Summary, error) { return taker.Replay(ctx, nats, part, by) })
			a.warnOfParked(summary)
			if err != nil {
				return err
			}
			return a.printIntake(summary)
		})
	})
	command.Flags().Uint64Var(&part.First, "first", 0, "the first sequence `NUMBER`")
	command.Flags().Uint64Var(&part.Last, "last", 0, "the last sequence `NUMBER`")
	command.Flags().BoolVar(&submissions, "messages", false, "read the stream of submissions, and not that of receipts")
	return command
}

func (a *app) replayVerifyCommand() *cobra.Command {
	var days store.Range
	command := acting(&cobra.Command{
		Use:     "verify --from DATE --to DATE",
		Short:   "Verify the rows, rollups and files of some settlement days",
		Example: `  cdrctl replay verify --data ledger --from 2026-03-01 --to 2026-03-07 --operator AWCC`,
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, _ []string, by store.Action) error {
		verifier := a.newVerifier(ctx)
		return a.withLedger(ctx, func(db *store.Store) error {
			verifier.DB = db
			report, err := verifier.Replay(ctx, days, by, a.printBreak)
			if err != nil {
				return err
			}
			printErr := a.printReport(report, report.Breaks == 0)
			return errors.Join(printErr, errBroken(report))
		})
	})
	addOperatorFlag(command, &days.Operator)
	command.Flags().Var(textFlag{&days.From}, "from", "the first settlement day `DATE`")
	command.Flags().Var(textFlag{&days.To}, "to", "the last settlement day `DATE`")
	return command
}
