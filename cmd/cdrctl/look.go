package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// lister visits the items of a listing.
type lister[T any] func(ctx context.Context, db *store.Store, visit func(T) error) error

// listing makes command print what items visits.
func listing[T any](a *app, command *cobra.Command, v view[T], items lister[T]) *cobra.Command {
	if command.Args == nil {
		command.Args = cobra.NoArgs
	}
	command.RunE = func(command *cobra.Command, _ []string) error {
		return a.withLedger(command.Context(), func(db *store.Store) error {
			return v.print(a, func(visit func(T) error) error { return items(command.Context(), db, visit) })
		})
	}
	return command
}

// eachPage visits all that fetch returns, a page after the last item of the one before.
func eachPage[T any](visit func(T) error, fetch func(last T, limit int) ([]T, error)) error {
	const limit = 1000
	for last := new(T); ; {
		page, err := fetch(*last, limit)
		if err = errors.Join(err, visitAll(page, visit)); err != nil || len(page) < limit {
			return err
		}
		last = &page[limit-1]
	}
}

// filtered is [listing] with --operator and --day.
func filtered[T any](a *app, command *cobra.Command, v view[T], items func(context.Context, *store.Store, store.Filter, func(T) error) error) *cobra.Command {
	var filter store.Filter
	addFilterFlags(command, &filter)
	return listing(a, command, v, func(ctx context.Context, db *store.Store, visit func(T) error) error {
		if err := checkOperator(ctx, db, filter.Operator); err != nil {
			return err
		}
		return items(ctx, db, filter, visit)
	})
}

// checkOperator keeps a misspelt code from looking like a quiet operator.
func checkOperator(ctx context.Context, db *store.Store, operator cdr.OperatorID) (err error) {
	if operator != "" {
		_, err = db.Chain(ctx, operator)
	}
	return err
}

func (a *app) rollupsCommand() *cobra.Command {
	return filtered(a, &cobra.Command{
		Use:     "rollups",
		Short:   "List the signed rollups of sealed hours",
		Example: `  cdrctl rollups --data ledger --operator AWCC --day 2026-03-01`,
	}, view[cdr.Rollup]{
		header: "OPERATOR\tHOUR\tRECORDS\tOWED\tCHAIN HASH",
		cells:  rollupCells,
		none:   "No rollups.",
	}, func(ctx context.Context, db *store.Store, filter store.Filter, visit func(cdr.Rollup) error) error {
		return db.EachRollup(ctx, filter, visit)
	})
}

func rollupCells(r cdr.Rollup) []string {
	var owed []string
	for _, currency := range slices.Sorted(maps.Keys(r.Totals)) {
		owed = append(owed, r.Totals[currency].Net.String()+" "+string(currency))
	}
	return []string{string(r.Operator), r.Hour.String(), number(r.Records), strings.Join(owed, ", "), r.ChainHash.String()[:16]}
}

func (a *app) exportsCommand() *cobra.Command {
	return filtered(a, &cobra.Command{
		Use:     "exports",
		Short:   "List exported files and their delivery",
		Example: `  cdrctl exports --data ledger --day 2026-03-01`,
	}, view[store.File]{
		header: "FILE\tOPERATOR\tDAY\tRECORDS\tTOTAL\tDELIVERY",
		cells:  exportCells,
		none:   "No exports.",
	}, func(ctx context.Context, db *store.Store, filter store.Filter, visit func(store.File) error) error {
		var stored *objects.Store
		if a.env.Get(settings.ObjectsURL) != "" {
			stored = a.env.Objects(ctx)
		}
		if err := a.env.Err(); err != nil {
			return err
		}
		return db.EachFile(ctx, filter, func(file store.File) error {
			if stored != nil {
				file.URI = stored.URI(objects.ExportKey(file.Export))
			}
			return visit(file)
		})
	})
}

func exportCells(e store.File) []string {
	total, delivery := "(notification)", string(e.DeliveryState)
	switch {
	case e.Type == cdr.CSVAncillary:
		total = "(listing)"
	case e.Type == cdr.RAP15:
		total = fmt.Sprintf("%s %s returned", e.TotalCharge, e.Currency)
	case e.Records > 0:
		total = fmt.Sprintf("%s %s", e.TotalCharge, e.Currency)
	}
	if !e.ReplacedBy.IsZero() {
		delivery += ", and replaced"
	} else if e.DeliveryState == cdr.DeliveryFailed || e.DeliveryState == cdr.DeliveryRejected {
		delivery += ": " + e.LastError
	}
	return []string{e.FileName, string(e.Operator), e.Day.String(), number(e.Records), total, delivery}
}

func (a *app) statusCommand() *cobra.Command {
	return listing(a, &cobra.Command{
		Use:     "status",
		Short:   "Show how far each operator's chain has come",
		Example: `  cdrctl status --data ledger`,
	}, view[unanswered.Status]{
		header: "OPERATOR\tRECORDS\tSEALED THROUGH\tEXPORTED THROUGH\tFILES\tUNDELIVERED\tACKED\tREJECTED\tQUARANTINED\tORPHANED\tUNANSWERED",
		cells: func(s unanswered.Status) []string {
			return []string{
				operatorName(s.Operator), number(s.Records), optional(s.SealedThrough), optional(s.ExportedThrough),
				number(s.Files), number(s.Undelivered), number(s.Acked), number(s.Rejected),
				number(s.Quarantined + s.Unexportable), number(s.Orphaned), number(s.Unanswered),
			}
		},
		none: "The ledger is empty.",
	}, func(ctx context.Context, db *store.Store, visit func(unanswered.Status) error) error {
		all, err := unanswered.Statuses(ctx, db)
		return errors.Join(err, visitAll(all, visit))
	})
}
