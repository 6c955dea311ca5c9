package main

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) jobsCommand() *cobra.Command {
	command := listing(a, &cobra.Command{
		Use:   "jobs",
		Short: "List, approve or cancel re-rates and other work that needs a second person",
		Example: `  cdrctl jobs --data ledger
  cdrctl jobs approve --data ledger job_01KJKVZ3T0F8M2Q6XH4B9D7C5E --actor lead`,
	}, view[store.Job]{
		header: "ID\tKIND\tSTATE\tASKED BY\tTICKET\tWHAT",
		cells: func(j store.Job) []string {
			return []string{j.ID.String(), string(j.Kind), string(j.State), j.Actor, j.Ticket, describeJob(j)}
		},
		none: "No jobs.",
	}, func(ctx context.Context, db *store.Store, visit func(store.Job) error) error {
		return eachPage(visit, func(last store.Job, limit int) ([]store.Job, error) {
			return db.JobPage(ctx, "", last.ID, limit)
		})
	})
	command.AddCommand(
		jobAction("approve", "Approve another person's job, and carry it out", a.approveJob),
		jobAction("cancel", "Stop a job; what it has done stands", a.cancelJob),
	)
	return command
}

func (a *app) approveJob(ctx context.Context, id cdr.JobID, by store.Action) error {
	return withStage(ctx, a, adjust.New, func(db *store.Store, adjuster *adjust.Adjuster) error {
		job, err := adjuster.Approve(ctx, id, by)
		if err != nil {
			return err
		}
		return a.finishJob(ctx, db, job)
	})
}

func (a *app) cancelJob(ctx context.Context, id cdr.JobID, by store.Action) error {
	return a.withLedger(ctx, func(db *store.Store) error {
		job, err := db.CancelJob(ctx, id, by)
		if err != nil {
			return err
		}
		return a.printJob(job)
	})
}

func jobAction(name, short string, do func(context.Context, cdr.JobID, store.Action) error) *cobra.Command {
	var id cdr.JobID
	return acting(&cobra.Command{
		Use:     name + " JOB_ID",
		Short:   short,
		Args:    oneID(&id),
		Example: "  cdrctl jobs " + name + " --data ledger job_01KJKVZ3T0F8M2Q6XH4B9D7C5E",
	}, func(ctx context.Context, _ []string, by store.Action) error { return do(ctx, id, by) })
}

func describeJob(j store.Job) string {
	switch {
	case j.Estimate != nil:
		return fmt.Sprintf("%s of %s changed", number(j.Progress.Changed), counted(j.Estimate.Changed, "record"))
	case j.ReRate != nil:
		return counted(j.Progress.Changed, "record") + " priced"
	case j.Schema != nil:
		return fmt.Sprintf("%s for %s", j.Schema.Variant, j.Schema.ExportType)
	}
	text, _ := json.Marshal(j.Adjustment) // it has no value that can fail
	return string(text)
}

func (a *app) printJob(j store.Job) error {
	if j.State == store.AwaitingApproval {
		defer a.warn("another person must approve it: cdrctl jobs approve %s", j.ID)
	}
	if a.json {
		return writeJSON(a.stdout, j)
	}
	_, err := fmt.Fprintf(a.stdout, "%s is %s: %s\n", j.ID, j.State, printable(describeJob(j)))
	switch {
	case err != nil || j.Estimate == nil:
		return err
	case j.State == store.AwaitingApproval:
		return a.printEffect("would change", *j.Estimate)
	}
	return a.printEffect("changed", *j.Progress)
}

func (a *app) auditLogCommand() *cobra.Command {
	var kind string
	command := listing(a, &cobra.Command{
		Use:     "audit-log",
		Short:   "List the audit entries, oldest first",
		Example: `  cdrctl audit-log --data ledger --type ADJUSTMENT_ISSUED`,
	}, view[store.AuditEntry]{
		header: "TIME\tTYPE\tACTOR\tDETAILS",
		cells: func(e store.AuditEntry) []string {
			return []string{e.OccurredAt.String(), e.Type, e.Actor, string(e.Details)}
		},
		none: "No audit entries.",
	}, func(ctx context.Context, db *store.Store, visit func(store.AuditEntry) error) error {
		return eachPage(visit, func(last store.AuditEntry, limit int) ([]store.AuditEntry, error) {
			return db.AuditPage(ctx, kind, last.ID, limit)
		})
	})
	command.Flags().Var(textFlag{(*codeFlag)(&kind)}, "type", "only those of this `TYPE`")
	return command
}
