package main

import (
	"context"
	"errors"
	"fmt"
	"os/user"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// The limits of what an audit entry says of an action, in characters.
const (
	maxActor  = 64
	maxTicket = 24
	maxNote   = 400
)

// action makes command do something, in a person's name, to the entries that
// its arguments and flags select.
func (q *queue) action(command *cobra.Command, example string, do func(context.Context, *intake.Intake, store.Action) error) *cobra.Command {
	var by store.Action
	if self, err := user.Current(); err == nil {
		by.Actor = self.Username
	}
	flags := command.Flags()
	flags.BoolVar(&q.all, "all", false, "every open entry")
	flags.StringVar(&by.Actor, "actor", by.Actor, "the `NAME` for the audit entry")
	flags.StringVar(&by.Ticket, "ticket", "", "the `TICKET` for the audit entry")
	flags.StringVar(&by.Note, "note", "", "why, for the audit entry")
	command.Example = fmt.Sprintf("  cdrctl %s %s --data ledger %s", q.name, command.Name(), example)
	command.RunE = func(command *cobra.Command, ids []string) error {
		if err := errors.Join(q.choose(ids), checkAction(by)); err != nil {
			return err
		}
		ctx, transit := command.Context(), q.env.Transit()
		cfg, _, err := q.readConfig()
		if err != nil {
			return err
		}
		return q.withLedger(ctx, func(db *store.Store) error {
			if err := q.checkChosen(ctx, db); err != nil {
				return err
			}
			key, err := transit.Open(ctx)
			if err != nil {
				return err
			}
			taker, err := intake.New(ctx, db, cfg, key)
			if err != nil {
				return err
			}
			return do(ctx, taker, by)
		})
	}
	return command
}

func (q *queue) choose(ids []string) error {
	q.filter.IDs = make([]cdr.ParkedID, len(ids))
	for i, id := range ids {
		if err := q.filter.IDs[i].UnmarshalText([]byte(id)); err != nil {
			return usagef("%q is %w", id, err)
		}
	}
	if f := q.filter; len(ids) == 0 && f.Reason == "" && f.Operator == "" && !f.Overdue && !q.all {
		return usagef("choose entries by their ids, with --reason or --operator, or with --all")
	}
	return nil
}

// checkChosen refuses to act on part of what was asked for, or on nothing.
func (q *queue) checkChosen(ctx context.Context, db *store.Store) error {
	found, errEnough := map[cdr.ParkedID]bool{}, errors.New("one is enough")
	err := db.EachParked(ctx, q.filter, func(p store.Parked) error {
		if found[p.ID] = true; len(q.filter.IDs) == 0 {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	for _, id := range q.filter.IDs {
		if !found[id] {
			return fmt.Errorf("%s is not open in %s; see `cdrctl %[2]s --closed`", id, q.name)
		}
	}
	if len(found) == 0 {
		return fmt.Errorf("nothing that is open matches; see `cdrctl %s`", q.name)
	}
	return nil
}

func checkAction(by store.Action) error {
	for _, text := range []struct {
		flag, value string
		most        int
	}{{"actor", by.Actor, maxActor}, {"ticket", by.Ticket, maxTicket}, {"note", by.Note, maxNote}} {
		if !utf8.ValidString(text.value) || utf8.RuneCountInString(text.value) > text.most {
			return usagef("--%s may have up to %d characters", text.flag, text.most)
		}
	}
	if strings.TrimSpace(by.Actor) == "" {
		return usagef("say who you are with --actor")
	}
	return nil
}

const exampleID = "park_01KJKVZ3T0F8M2Q6XH4B9D7C5E"

func (q *queue) showCommand() *cobra.Command {
	return q.action(&cobra.Command{
		Use: "show [ID...]", Short: "Show entries with their input, numbers masked",
		PreRun: func(_ *cobra.Command, ids []string) { q.filter.Closed = len(ids) > 0 },
	}, exampleID, func(ctx context.Context, taker *intake.Intake, by store.Action) error {
		return unlessReaderLeft(taker.Show(ctx, q.filter, by, func(entry store.Parked, input string) error {
			line := parkedLine{Parked: entry, Input: input}
			if q.json {
				return writeJSON(q.stdout, line)
			}
			cells := parkedCells(line)
			_, err := fmt.Fprintf(q.stdout, "%s  %s\n  %s: %s\n  %s\n", cells[0], printable(cells[2]), cells[1], printable(cells[4]), printable(input))
			return err
		}))
	})
}

// setFlag is FIELD=VALUE.
type setFlag struct{ fix *intake.Fix }

func (f setFlag) UnmarshalText(text []byte) error {
	name, value, found := strings.Cut(string(text), "=")
	if !found {
		return errors.New("write FIELD=VALUE")
	}
	return f.fix.Set(name, value)
}

func (q *queue) resubmitCommand() *cobra.Command {
	var fix intake.Fix
	var replacement string
	command := q.action(&cobra.Command{
		Use: "resubmit [ID...]", Short: "Take entries in again, fixed if need be",
		Long: `Resubmit takes entries in again, under today's config file. One that now has
another outcome is resolved. One that has not stays as it was, and the command
says why and exits 1.`,
	}, exampleID+" --set segmentCount=2", func(ctx context.Context, taker *intake.Intake, by store.Action) error {
		if replacement != "" {
			if err := fix.Replace(replacement); err != nil {
				return err
			}
		}
		s, err := step(q.app, "Resubmitting", func() (intake.Summary, error) { return taker.Resubmit(ctx, q.filter, fix, by) })
		if q.warnOfParked(s); err != nil {
			return err
		}
		if q.json {
			err = writeJSON(q.stdout, map[string]int64{"resolved": s.Resolved, "stillParked": s.StillParked, "late": s.Late, "unpriced": s.Unpriced})
		} else {
			err = q.printLines([]resultLine{{"Resolved", s.Resolved, ""}, {"Still open", s.StillParked, ""}})
		}
		if s.StillParked > 0 {
			err = errors.Join(err, fmt.Errorf("%s could not be resolved", number(s.StillParked)))
		}
		return err
	})
	command.Flags().Var(textFlag{setFlag{&fix}}, "set", "first set `FIELD=VALUE`, or with no value remove the field; may be repeated")
	command.Flags().Var(pathFlag{&replacement}, "with", "take the JSON in `FILE` in the place of one entry's input")
	q.addReadingFlags(command)
	return command
}

func (q *queue) writeOffCommand() *cobra.Command {
	return q.action(&cobra.Command{
		Use: "write-off [ID...] --ticket TICKET", Short: "Close entries that will never be recorded",
		Long: "Write-off closes entries for good. They are still kept, and still counted by reconcile.",
		PreRunE: func(command *cobra.Command, _ []string) error {
			if strings.TrimSpace(command.Flag("ticket").Value.String()) == "" {
				return usagef("a write-off needs --ticket")
			}
			return nil
		},
	}, exampleID+" --ticket OPS-112", func(ctx context.Context, taker *intake.Intake, by store.Action) error {
		closed, err := taker.WriteOff(ctx, q.filter, by)
		switch {
		case err != nil:
			return err
		case q.json:
			return writeJSON(q.stdout, map[string]int64{"writtenOff": closed})
		}
		return q.printLines([]resultLine{{"Written off", closed, ""}})
	})
}
