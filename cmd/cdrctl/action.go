package main

import (
	"context"
	"fmt"
	"os"
	"os/user"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// actionFlags is who does something, and why.
type actionFlags struct{ actor, ticket, reason string }

func newActionFlags(command *cobra.Command) *actionFlags {
	return newActionFlagsWith(command, "reason")
}

// newActionFlagsWith is for a command on which --reason means something else.
func newActionFlagsWith(command *cobra.Command, reasonFlag string) *actionFlags {
	f := new(actionFlags)
	flags := command.Flags()
	f.actor = fmt.Sprint("uid ", os.Getuid()) // a container's user may have no name
	if self, err := user.Current(); err == nil {
		f.actor = self.Username
	}
	flags.StringVar(&f.actor, "actor", f.actor, "your `NAME`, for the audit entry")
	flags.StringVar(&f.ticket, "ticket", "", "the `TICKET` that calls for it")
	flags.StringVar(&f.reason, reasonFlag, "", "the `TEXT` that says why")
	return f
}

func (f *actionFlags) action() (store.Action, error) {
	by, err := store.NewAction(f.actor, f.ticket, f.reason)
	if err != nil {
		return by, usageError{err}
	}
	return by, nil
}

// ticketed returns the action, and demands a ticket.
func (f *actionFlags) ticketed() (store.Action, error) {
	by, err := f.action()
	if err == nil && by.Ticket == "" {
		err = usagef("give --ticket")
	}
	return by, err
}

// justified returns the action, and demands a ticket and a reason.
func (f *actionFlags) justified() (store.Action, error) {
	by, err := f.action()
	if err == nil && by.Justified() != nil {
		err = usagef("give --ticket and --reason")
	}
	return by, err
}

// withStage runs work on a ledger that exists already, with a stage that needs its secret keys.
func withStage[Stage any](
	ctx context.Context, a *app, build func(context.Context, *store.Store, *config.Config, *keys.Transit) (Stage, error),
	work func(*store.Store, Stage) error,
) error {
	transit := a.env.Transit()
	cfg, _, err := a.readConfig()
	if err != nil {
		return err
	}
	return a.withLedger(ctx, func(db *store.Store) error {
		key, err := transit.Open(ctx)
		if err != nil {
			return err
		}
		stage, err := build(ctx, db, cfg, key)
		if err != nil {
			return err
		}
		return work(db, stage)
	})
}

// acting gives command the flags --actor, --ticket and --reason, and makes it call do in that person's name.
func acting(command *cobra.Command, do func(ctx context.Context, args []string, by store.Action) error) *cobra.Command {
	who := newActionFlags(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		by, err := who.action()
		if err != nil {
			return err
		}
		return do(command.Context(), args, by)
	}
	return command
}
