package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// source visits the items of a listing.
type source[T any] func(ctx context.Context, db *store.Store, visit func(T) error) error

// listing makes command print what items visits.
func listing[T any](a *app, command *cobra.Command, v view[T], items source[T]) *cobra.Command {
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

// filtered is [listing] with --operator and --day.
func filtered[T any](a *app, command *cobra.Command, v view[T], items func(context.Context, *store.Store, store.Filter, func(T) error) error) *cobra.Command {
	var filter store.Filter
	addFilterFlags(command, &filter)
	return listing(a, command, v, func(ctx context.Context, db *store.Store, visit func(T) error) error {
		if filter.Operator != "" {
			if _, err := db.Chain(ctx, filter.Operator); err != nil {
				return err // a misspelt code must not look like a quiet operator
			}
		}
		return items(ctx, db, filter, visit)
	})
}

func (a *app) recordsCommand() *cobra.Command {
	var id cdr.RecordID
	return filtered(a, &cobra.Command{
		Use:   "records [CDR_ID]",
		Short: "List records, in the order of their chains",
		Long: `Records lists the ledger's rows. With --json, each line is exactly what the
row's hash covers, plus state, rowHash and chainHashPrev.`,
		Example: `  cdrctl records --data ledger --operator AWCC --day 2026-03-01
  cdrctl records --data ledger --json cdr_01KJKVZ3T0F8M2Q6XH4B9D7C5E`,
		Args: cobra.MatchAll(cobra.MaximumNArgs(1), func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return id.UnmarshalText([]byte(args[0]))
		}),
	}, view[*store.StoredRow]{
		header:     "ID\tOPERATOR\tHOUR\tROW\tRESULT\tTYPE\tPARTS\tCHARGE\tSTATE",
		cells:      recordCells,
		appendJSON: appendRecordLine,
		none:       "No records.",
	}, func(ctx context.Context, db *store.Store, filter store.Filter, visit func(*store.StoredRow) error) error {
		found := id.IsZero()
		err := db.EachRecord(ctx, filter, id, func(row *store.StoredRow) error {
			found = true
			return visit(row)
		})
		if err == nil && !found {
			return fmt.Errorf("no record %s", id)
		}
		return err
	})
}

func recordCells(r *store.StoredRow) []string {
	charge := "unpriced"
	if r.Priced {
		charge = r.Charge.String() + " " + string(r.Currency)
	}
	if r.BillingIndicator == cdr.Free {
		charge += " (free)"
	}
	return []string{
		r.ID.String(), string(r.Operator), r.Hour.String(), strconv.FormatInt(r.Sequence, 10),
		string(r.FinalState), string(r.ChargeType), strconv.Itoa(r.Segments), charge, string(r.State),
	}
}

func appendRecordLine(b []byte, r *store.StoredRow) []byte {
	b = chain.AppendRecord(b, &r.Record)
	b = append(append(b[:len(b)-1], `,"state":"`...), r.State...)
	b = r.Prev.Append(append(b, `","chainHashPrev":"`...))
	b = r.Hash.Append(append(b, `","rowHash":"`...))
	return append(b, `"}`...)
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

type exportLine struct {
	store.File
	URI string `json:"objectStoreUri,omitzero"`
}

func (a *app) exportsCommand() *cobra.Command {
	return filtered(a, &cobra.Command{
		Use:     "exports",
		Short:   "List exported files and their delivery",
		Example: `  cdrctl exports --data ledger --day 2026-03-01`,
	}, view[exportLine]{
		header: "FILE\tOPERATOR\tDAY\tRECORDS\tTOTAL\tDELIVERY",
		cells:  exportCells,
		none:   "No exports.",
	}, func(ctx context.Context, db *store.Store, filter store.Filter, visit func(exportLine) error) error {
		var stored *objects.Store
		if a.env.Get(settings.ObjectsURL) != "" {
			stored = a.env.Objects(ctx)
		}
		if err := a.env.Err(); err != nil {
			return err
		}
		return db.EachFile(ctx, filter, func(file store.File) error {
			line := exportLine{File: file}
			if stored != nil {
				line.URI = stored.URI(objects.ExportKey(file.Export))
			}
			return visit(line)
		})
	})
}

func exportCells(e exportLine) []string {
	total, delivery := "(notification)", string(e.DeliveryState)
	if e.Records > 0 {
		total = e.TotalCharge.String() + " " + string(e.Currency)
	}
	if e.DeliveryState == cdr.DeliveryFailed {
		delivery += ": " + e.LastError
	}
	return []string{e.FileName, string(e.Operator), e.Day.String(), number(e.Records), total, delivery}
}

func (a *app) statusCommand() *cobra.Command {
	return listing(a, &cobra.Command{
		Use:     "status",
		Short:   "Show how far each operator's chain has come",
		Example: `  cdrctl status --data ledger`,
	}, view[store.Status]{
		header: "OPERATOR\tRECORDS\tSEALED THROUGH\tEXPORTED THROUGH\tFILES\tUNDELIVERED\tQUARANTINED\tORPHANED",
		cells: func(s store.Status) []string {
			return []string{
				operatorName(s.Operator), number(s.Records), optional(s.SealedThrough), optional(s.ExportedThrough),
				number(s.Files), number(s.Undelivered), number(s.Quarantined + s.Unexportable), number(s.Orphaned),
			}
		},
		none: "The ledger is empty.",
	}, func(ctx context.Context, db *store.Store, visit func(store.Status) error) error {
		all, err := db.Status(ctx)
		return errors.Join(err, visitAll(all, visit))
	})
}
