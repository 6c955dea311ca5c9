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
	total := "(notification)"
	switch {
	case e.Type == cdr.CSVAncillary:
		total = "(listing)"
	case e.Type == cdr.RAP15:
		total = fmt.Sprintf("%s %s returned", e.TotalCharge, e.Currency)
	case e.Records > 0:
		total = fmt.Sprintf("%s %s", e.TotalCharge, e.Currency)
	}
	delivery := string(e.DeliveryState)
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
