package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// queue is the commands for the parked input of one outcome.
type queue struct {
	*app
	name   string
	filter store.ParkedFilter
	all    bool
}

func (a *app) quarantineCommand() *cobra.Command {
	q := &queue{app: a, name: "quarantine", filter: store.ParkedFilter{Outcome: cdr.Quarantined}}
	return q.command(&cobra.Command{
		Short: "List, show, fix and resubmit, or write off bad input",
		Long: `Quarantine lists, by reason, each line that could not be taken. The line itself
is kept, encrypted, until it is resubmitted with success or written off.

It also lists each record that no TAP file can hold, as UNENCODABLE. Those are
in the ledger, and are put right with "cdrctl adjust".`,
		Example: `  cdrctl quarantine --data ledger --reason INVALID_FIELD
  cdrctl quarantine show --data ledger park_01KJKVZ3T0F8M2Q6XH4B9D7C5E
  cdrctl quarantine resubmit --data ledger --reason UNKNOWN_OPERATOR --set operatorId=AWCC
  cdrctl quarantine resubmit --data ledger --reason CONFLICT --replace --ticket OPS-112`,
	}, "Nothing is in quarantine.")
}

func (a *app) orphansCommand() *cobra.Command {
	q := &queue{app: a, name: "orphans", filter: store.ParkedFilter{Outcome: cdr.Orphaned}}
	command := q.command(&cobra.Command{
		Short: "List, show, fix and resubmit, or write off receipts that match no submission",
		Long: `Orphans lists the receipts that wait for their submissions. Each is recorded
as soon as its submission arrives. One that is over 7 days old is marked
overdue; none is ever dropped.`,
		Example: `  cdrctl orphans --data ledger --overdue
  cdrctl orphans resubmit --data ledger --operator AWCC
  cdrctl orphans write-off --data ledger --overdue --ticket OPS-112`,
	}, "No orphans.")
	command.PersistentFlags().BoolVar(&q.filter.Overdue, "overdue", false, "only those that are over 7 days old")
	return command
}

func (q *queue) command(command *cobra.Command, none string) *cobra.Command {
	command.Use = q.name
	command.PersistentFlags().Var(textFlag{(*codeFlag)(&q.filter.Reason)}, "reason", "only those with this `CODE`")
	command.PersistentFlags().Var(&operatorFlag{into: &q.filter.Operator}, "operator",
		"only those of the operator with this `CODE` or alias")
	command.Flags().BoolVar(&q.filter.Closed, "closed", false, "list those that are resolved or written off, too")
	command.AddCommand(q.showCommand(), q.resubmitCommand(), q.writeOffCommand())
	table := view[parkedLine]{header: "ID\tREASON\tWHERE\tOPERATOR\tDETAIL", cells: parkedCells, none: none}
	return listing(q.app, command, table, q.each)
}

// parkedLine is parked input or, with a record's id, a record that cannot be exported.
type parkedLine struct {
	store.Parked
	Record cdr.RecordID `json:"cdrId,omitzero"`
	Input  string       `json:"input,omitzero"` // masked; only when it is shown
}

func parkedCells(p parkedLine) []string {
	where, detail := p.Source, p.Detail
	if p.Line > 0 {
		where = fmt.Sprintf("%s:%d", p.Source, p.Line)
	}
	if p.MatchKey != "" && p.Reason != reasonAmbiguous {
		detail = fmt.Sprintf("id %s at %s", p.MatchKey, p.Hour)
	}
	switch {
	case p.Overdue:
		detail += " (overdue)"
	case !p.ResolvedAs.IsZero():
		detail += fmt.Sprintf(" (%s as %s)", p.State, p.ResolvedAs)
	case p.State != "" && p.State != "OPEN":
		detail += " (" + p.State + ")"
	}
	return []string{optional(p.ID) + optional(p.Record), p.Reason, where, string(p.Operator), detail}
}

const (
	reasonUnencodable = "UNENCODABLE"
	reasonAmbiguous   = "AMBIGUOUS"
)

// each visits the queue's entries. For the quarantine it goes on with the records that no TAP file can hold.
func (q *queue) each(ctx context.Context, db *store.Store, visit func(parkedLine) error) error {
	overdue := 0
	err := db.EachParked(ctx, q.filter, func(p store.Parked) error {
		if p.Overdue {
			overdue++
		}
		return visit(parkedLine{Parked: p})
	})
	if overdue > 0 {
		q.warn("%s over 7 days old", counted(overdue, "orphan"))
	}
	wantsUnexportable := q.filter.Outcome == cdr.Quarantined && (q.filter.Reason == "" || q.filter.Reason == reasonUnencodable)
	if err != nil || !wantsUnexportable {
		return err
	}
	return db.EachUnexportable(ctx, func(u store.Unexportable) error {
		if q.filter.Operator != "" && q.filter.Operator != u.Operator {
			return nil
		}
		return visit(parkedLine{Record: u.ID, Parked: store.Parked{
			Outcome: cdr.Quarantined, Operator: u.Operator, Hour: u.Hour, Source: "export", Reason: reasonUnencodable, Detail: u.Reason,
		}})
	})
}
