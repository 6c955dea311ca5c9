package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// action makes command do something, in a person's name, to the entries that
// its arguments and flags select.
func (q *queue) action(
	command *cobra.Command, example string, do func(context.Context, *intake.Intake, store.Action) error,
) *cobra.Command {
	who := newActionFlagsWith(command, "note")
	command.Flags().BoolVar(&q.all, "all", false, "every open entry")
	command.Example = fmt.Sprintf("  cdrctl %s %s --data ledger %s", q.name, command.Name(), example)
	command.RunE = func(command *cobra.Command, ids []string) error {
		by, actionErr := who.action()
		choiceErr := q.choose(ids)
		if err := errors.Join(choiceErr, actionErr); err != nil {
			return err
		}
		ctx := command.Context()
		return withStage(ctx, q.app, intake.New, func(db *store.Store, taker *intake.Intake) error {
			if err := db.CheckChosen(ctx, q.filter); err != nil {
				return fmt.Errorf("%w; see `cdrctl %s --closed`", err, q.name)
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
	selects := len(ids) > 0 || q.filter.Reason != "" || q.filter.Operator != "" || q.filter.Overdue
	if !selects && !q.all {
		return usagef("choose entries by their ids, with --reason or --operator, or with --all")
	}
	return nil
}

const exampleID = "park_01KJKVZ3T0F8M2Q6XH4B9D7C5E"

func (q *queue) showCommand() *cobra.Command {
	return q.action(&cobra.Command{
		Use:    "show [ID...]",
		Short:  "Show entries with their input, numbers masked",
		PreRun: func(_ *cobra.Command, ids []string) { q.filter.Closed = len(ids) > 0 },
	}, exampleID, func(ctx context.Context, taker *intake.Intake, by store.Action) error {
		return unlessReaderLeft(taker.Show(ctx, q.filter, by, func(entry store.Parked, input string) error {
			line := parkedLine{Parked: entry, Input: input}
			if q.json {
				return writeJSON(q.stdout, line)
			}
			cells := parkedCells(line)
			id, reason, where, detail := cells[0], cells[1], cells[2], cells[4]
			_, err := fmt.Fprintf(q.stdout, "%s  %s\n  %s: %s\n  %s\n", id, printable(where), reason, printable(detail), printable(input))
			return err
		}))
	})
}

func (q *queue) resubmitCommand() *cobra.Command {
	var fix intake.Fix
	var replacement string
	command := q.action(&cobra.Command{
		Use:   "resubmit [ID...]",
		Short: "Take entries in again, fixed if need be",
		Long: `Resubmit takes entries in again, under today's config file. One that now has
another outcome is resolved. One that has not stays as it was, and the command
says why and exits 1.

With --replace, a CONFLICT becomes the latest version of its message. That is a
correction or, under another operator, a void in the old chain and a new record
in the other. Files and balances follow.`,
		PreRunE: func(command *cobra.Command, _ []string) error {
			if fix.Supersede {
				return needTicket(command, "--replace")
			}
			return nil
		},
	}, exampleID+" --set segmentCount=2", func(ctx context.Context, taker *intake.Intake, by store.Action) error {
		if replacement != "" {
			if err := fix.Replace(replacement); err != nil {
				return err
			}
		}
		s, err := step(q.app, "Resubmitting", func() (intake.Summary, error) { return taker.Resubmit(ctx, q.filter, fix, by) })
		q.warnOfParked(s)
		if err != nil {
			return err
		}
		err = q.printResubmitted(s)
		if s.StillParked > 0 {
			err = errors.Join(err, fmt.Errorf("%s could not be resolved", number(s.StillParked)))
		}
		return err
	})
	command.Flags().Var(textFlag{setFlag(fix.Set)}, "set",
		"first set `FIELD=VALUE`, or with no value remove the field; may be repeated")
	command.Flags().BoolVar(&fix.Supersede, "replace", false,
		"make each that conflicts with a record the latest version of its message; needs --ticket")
	command.Flags().Var(pathFlag{&replacement}, "with", "take the JSON in `FILE` in the place of one entry's input")
	q.addReadingFlags(command)
	return command
}

func (q *queue) printResubmitted(s intake.Summary) error {
	if q.json {
		return writeJSON(q.stdout, map[string]int64{
			"resolved": s.Resolved, "stillParked": s.StillParked, "replaced": s.Replaced, "late": s.Late, "unpriced": s.Unpriced,
		})
	}
	var replaced string
	if s.Replaced > 0 {
		replaced = counted(s.Replaced, "record") + " replaced"
	}
	return q.printLines([]resultLine{{"Resolved", s.Resolved, replaced}, {"Still open", s.StillParked, ""}})
}

func (q *queue) writeOffCommand() *cobra.Command {
	return q.action(&cobra.Command{
		Use:     "write-off [ID...] --ticket TICKET",
		Short:   "Close entries that will never be recorded",
		Long:    "Write-off closes entries for good. They are still kept, and still counted by reconcile.",
		PreRunE: func(command *cobra.Command, _ []string) error { return needTicket(command, "a write-off") },
	}, exampleID+" --ticket OPS-112", func(ctx context.Context, taker *intake.Intake, by store.Action) error {
		closed, err := taker.WriteOff(ctx, q.filter, by)
		if err != nil {
			return err
		}
		return q.printCount("writtenOff", "Written off", closed)
	})
}

func needTicket(command *cobra.Command, what string) error {
	if strings.TrimSpace(command.Flag("ticket").Value.String()) == "" {
		return usagef("%s needs --ticket", what)
	}
	return nil
}
