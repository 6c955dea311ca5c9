package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// unansweredQueue is the commands for the messages that have no final receipt.
type unansweredQueue struct {
	*app
	filter unanswered.Filter
	before cdr.Day
	all    bool
}

func (a *app) unansweredCommand() *cobra.Command {
	q := &unansweredQueue{app: a}
	command := &cobra.Command{
		Use:   "unanswered",
		Short: "List, expire or write off messages that have no final receipt",
		Long: `Unanswered lists the messages that were submitted and have no final receipt,
oldest first. Each leaves the list when its receipt comes; one that
is over 7 days old is marked overdue, and none is ever dropped.`,
		Example: `  cdrctl unanswered --data ledger --overdue
  cdrctl unanswered expire --data ledger --overdue --ticket OPS-112
  cdrctl unanswered write-off --data ledger --operator AWCC --before 2026-03-01 --ticket OPS-113`,
	}
	flags := command.PersistentFlags()
	flags.Var(&operatorFlag{into: &q.filter.Operator}, "operator", "only those of the operator with this `CODE` or alias")
	flags.BoolVar(&q.filter.Overdue, "overdue", false, "only those that are over 7 days old")
	flags.Var(textFlag{&q.before}, "before", "only those that were submitted before the settlement day `DATE`")
	command.Flags().BoolVar(&q.filter.Closed, "closed", false, "list those that are written off, too")
	command.AddCommand(q.expireCommand(), q.writeOffCommand())
	return listing(a, command, view[unanswered.Message]{
		header: "MESSAGE\tOPERATOR\tOPERATOR'S ID\tACCOUNT\tSUBMITTED\tSTATE", cells: unansweredCells, none: "No message is unanswered.",
	}, q.each)
}

func unansweredCells(m unanswered.Message) []string {
	state := string(m.State)
	if m.Overdue {
		state += " (overdue)"
	}
	return []string{m.ID.String(), string(m.Operator), m.Reference, optional(m.Account), m.SubmittedAt.String(), state}
}

func (q *unansweredQueue) each(ctx context.Context, db *store.Store, visit func(unanswered.Message) error) error {
	if err := q.completeFilter(); err != nil {
		return err
	}
	return unanswered.Each(ctx, db, q.filter, visit)
}

// completeFilter does what needs the config file.
func (q *unansweredQueue) completeFilter() error {
	cfg, _, err := q.readConfig()
	if err != nil {
		return err
	}
	if _, known := cfg.Operator(string(q.filter.Operator)); !known && q.filter.Operator != "" {
		return usagef("--operator: write one of %v", cfg.OperatorIDs())
	}
	if q.before != 0 {
		q.filter.Before = cfg.Zone.FirstHour(q.before).Start()
	}
	return nil
}

func (q *unansweredQueue) expireCommand() *cobra.Command {
	return q.closing(&cobra.Command{
		Use:   "expire [MESSAGE_ID...] --ticket TICKET",
		Short: "Record messages as EXPIRED, and so bill them",
		Long: `Expire gives each message a receipt that says EXPIRED, with the error code
UNANSWERED. It is priced like any other failure. If the real receipt comes after
all and says otherwise, that is a CONFLICT in quarantine.`,
	}, "expired", "Expired", func(ctx context.Context, _ *store.Store, taker *intake.Intake, by store.Action) (int64, error) {
		return taker.Expire(ctx, q.filter, by)
	})
}

func (q *unansweredQueue) writeOffCommand() *cobra.Command {
	return q.closing(&cobra.Command{
		Use:   "write-off [MESSAGE_ID...] --ticket TICKET",
		Short: "Give up on messages, and never bill them",
		Long:  "Write-off takes messages off the list without a record. --closed still shows them.",
	}, "writtenOff", "Written off", func(ctx context.Context, db *store.Store, _ *intake.Intake, by store.Action) (int64, error) {
		return unanswered.WriteOff(ctx, db, q.filter, by)
	})
}

// closeMessages closes the messages that a queue's filter selects, and returns how many there were.
type closeMessages func(context.Context, *store.Store, *intake.Intake, store.Action) (int64, error)

// closing makes command close, in a person's name, the messages that its arguments
// and flags select. It prints their number, as member in JSON or under title in text.
func (q *unansweredQueue) closing(command *cobra.Command, member, title string, closeAll closeMessages) *cobra.Command {
	who := newActionFlags(command)
	command.Flags().BoolVar(&q.all, "all", false, "every unanswered message, even those submitted a moment ago")
	command.Example = fmt.Sprintf("  cdrctl unanswered %s --data ledger --overdue --ticket OPS-112", command.Name())
	command.RunE = func(command *cobra.Command, ids []string) error {
		by, actionErr := who.ticketed()
		choiceErr := q.choose(ids)
		filterErr := q.completeFilter()
		if err := errors.Join(actionErr, choiceErr, filterErr); err != nil {
			return err
		}
		ctx := command.Context()
		return withStage(ctx, q.app, intake.New, func(db *store.Store, taker *intake.Intake) error {
			if err := unanswered.CheckChosen(ctx, db, q.filter); err != nil {
				return fmt.Errorf("%w; see `cdrctl unanswered --closed`", err)
			}
			closed, err := closeAll(ctx, db, taker, by)
			if err != nil {
				return err
			}
			return q.printCount(member, title, closed)
		})
	}
	return command
}

func (q *unansweredQueue) choose(ids []string) error {
	q.filter.IDs = make([]cdr.MessageID, len(ids))
	for i, id := range ids {
		if err := ownid.ReadGiven(ownid.Into(&q.filter.IDs[i]), id); err != nil {
			return usagef("argument %d: %w", i+1, err)
		}
	}
	if len(ids) == 0 && q.filter.Operator == "" && !q.filter.Overdue && q.before == 0 && !q.all {
		return usagef("choose messages by their ids, with --overdue, --before or --operator, or with --all")
	}
	return nil
}
