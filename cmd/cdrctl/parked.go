package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// parkedLine is parked input or, with an id, a record that cannot be exported.
type parkedLine struct {
	store.Parked
	ID cdr.RecordID `json:"cdrId,omitzero"`
}

func parkedView(none string) view[parkedLine] {
	return view[parkedLine]{
		header: "WHERE\tOPERATOR\tREASON\tDETAIL",
		cells: func(p parkedLine) []string {
			where := p.Source
			if p.Line > 0 {
				where = fmt.Sprintf("%s:%d", p.Source, p.Line)
			} else if !p.ID.IsZero() {
				where = p.ID.String()
			}
			return []string{where, string(p.Operator), p.Reason, p.Detail}
		},
		none: none,
	}
}

func eachParked(outcome cdr.Outcome) source[parkedLine] {
	return func(ctx context.Context, db *store.Store, visit func(parkedLine) error) error {
		return db.EachParked(ctx, outcome, func(p store.Parked) error { return visit(parkedLine{Parked: p}) })
	}
}

func (a *app) quarantineCommand() *cobra.Command {
	return listing(a, &cobra.Command{
		Use:   "quarantine",
		Short: "List bad input, and records that no TAP file can hold",
		Long: `Quarantine lists each line that could not be recorded, with its place and
reason. The line itself is kept, encrypted. Correct it and ingest it again.

It also lists each record that was left out of its day's files.`,
		Example: `  cdrctl quarantine --data ledger`,
	}, parkedView("Nothing is in quarantine."), func(ctx context.Context, db *store.Store, visit func(parkedLine) error) error {
		if err := eachParked(cdr.Quarantined)(ctx, db, visit); err != nil {
			return err
		}
		return db.EachUnexportable(ctx, func(u store.Unexportable) error {
			return visit(parkedLine{ID: u.ID, Parked: store.Parked{
				Outcome: cdr.Quarantined, Operator: u.Operator, Source: "export", Reason: "UNENCODABLE", Detail: u.Reason,
			}})
		})
	})
}

func (a *app) orphansCommand() *cobra.Command {
	return listing(a, &cobra.Command{
		Use:     "orphans",
		Short:   "List receipts that name no message",
		Example: `  cdrctl orphans --data ledger`,
	}, parkedView("No orphans."), eachParked(cdr.Orphaned))
}
