package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) rerateCommand() *cobra.Command {
	var request store.ReRate
	var dryRun bool
	command := &cobra.Command{
		Use:   "rerate",
		Short: "Price many records again",
		Long: `Rerate prices the chosen records by the tariffs as they are now, and appends a
RE_RATE row for each whose charge changes. Running it again changes nothing.
Load the right tariffs first, with "cdrctl pricing load --correction".

It runs as a job. One that is interrupted is finished by "cdrctl run" or by
rerate-cdr. One that changes over 100,000 records waits for a second person.`,
		Example: `  cdrctl rerate --data ledger --operator AWCC --from 2026-03-01 --to 2026-03-31 --dry-run
  cdrctl rerate --data ledger --operator AWCC --from 2026-03-01 --to 2026-03-31 --ticket FIN-8 --reason "wrong price"`,
		Args: cobra.NoArgs,
	}
	flags := command.Flags()
	who := newActionFlags(command)
	addOperatorFlag(command, &request.Operator)
	addOwnerFlags(command, &request.Tenant, &request.Account)
	flags.Var(textFlag{&request.From}, "from", "only events from the local `DATE` on")
	flags.Var(textFlag{&request.To}, "to", "only events up to and including the local `DATE`")
	flags.Var(textFlag{&request.PricedBy}, "priced-by", "only records that the tariff with this `ID` priced")
	flags.Var(textFlag{&request.Tariff}, "tariff", "apply the tariff with this `ID` to its route, whatever the date and tier")
	flags.BoolVar(&dryRun, "dry-run", false, "show the count and the money, and change nothing")
	command.RunE = func(command *cobra.Command, _ []string) error {
		by, err := who.justified()
		if err != nil && !dryRun {
			return err
		}
		cfg, _, err := a.readConfig()
		if err != nil {
			return err
		}
		ctx := command.Context()
		return a.withLedger(ctx, func(db *store.Store) error {
			rerater := adjust.Rerater{DB: db, Unapproved: cfg.Limits.UnapprovedRerates}
			if dryRun {
				return a.previewRerate(ctx, rerater, request)
			}
			job, err := step(a, "Counting", func() (store.Job, error) { return rerater.Start(ctx, request, by) })
			if err != nil {
				return err
			}
			return a.finishJob(ctx, db, job)
		})
	}
	return command
}

func (a *app) previewRerate(ctx context.Context, rerater adjust.Rerater, request store.ReRate) error {
	effect, err := step(a, "Counting", func() (store.Effect, error) { return rerater.DryRun(ctx, request) })
	switch {
	case err != nil:
		return err
	case a.json:
		return writeJSON(a.stdout, effect)
	}
	return a.printEffect("would change", effect)
}

// finishJob carries out a job that is in the state RUNNING, and prints it. A job in any other state is only printed.
func (a *app) finishJob(ctx context.Context, db *store.Store, job store.Job) error {
	if job.State != store.JobRunning {
		return a.printJob(job)
	}
	shown := a.startProgress("Re-rating")
	watching, stopWatching := context.WithCancel(ctx)
	go watchJob(watching, db, job.ID, shown)
	finished, err := adjust.Rerater{DB: db}.Run(ctx, job)
	stopWatching()
	shown.stop()
	if err != nil {
		return err
	}
	return a.printJob(finished)
}

// watchJob shows a job's progress each second, until ctx ends.
func watchJob(ctx context.Context, db *store.Store, id cdr.JobID, shown *progress) {
	pause := pacing.Backoff{First: time.Second, Most: time.Second}
	for pause.Wait(ctx, 1) {
		if job, err := db.Job(ctx, id); err == nil && job.Estimate != nil {
			shown.update(job.Progress.Examined, job.Estimate.Examined)
		}
	}
}

func (a *app) printEffect(verb string, e store.Effect) error {
	lines := []resultLine{{"Examined", e.Examined, ""}, {"  " + verb, e.Changed, ""}}
	for _, cause := range slices.Sorted(maps.Keys(e.Skipped)) {
		lines = append(lines, resultLine{"  skipped", e.Skipped[cause], cause})
	}
	if err := a.printLines(lines); err != nil {
		return err
	}
	for _, currency := range slices.Sorted(maps.Keys(e.Money)) {
		m := e.Money[currency]
		_, err := fmt.Fprintf(a.stdout, "%s %s becomes %s: a change of %s\n", currency, m.Before, m.After, m.Delta)
		if err != nil {
			return err
		}
	}
	return nil
}
