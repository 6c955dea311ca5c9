package export

import (
	"context"
	"errors"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/replay"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// day is the export of one operator's settlement day or, again, of one file of it.
type day struct {
	encoding
	tx       *store.ExportDay
	date     cdr.Day
	rejected *cdr.Export // the one file, if that is all

	operator    *config.Operator
	schemas     map[cdr.ExportType]cdr.Schema
	first, last cdr.Hour
	prev        cdr.Hash // the root of the hour before first
	rollups     []cdr.Rollup

	files   []store.File // those that the day has so far
	newest  map[cdr.Series]cdr.Export
	written int
	// quarantined counts the day's records set aside; stated, those that a manifest counts so far.
	quarantined, stated int64
}

func (d *day) open(ctx context.Context) (err error) {
	c := d.tx.Chain
	operator, ok := d.Config.Operator(string(c.Operator))
	if !ok || operator.ID != c.Operator {
		return fmt.Errorf("the config file has no operator %s; add it back", c.Operator)
	}
	d.operator, d.newest = operator, map[cdr.Series]cdr.Export{}
	d.first, d.last = max(c.Genesis, d.zone.FirstHour(d.date)), d.zone.FirstHour(d.date+1)-1

	previous, err := replay.RollupBefore(ctx, d.DB, c, d.first)
	var errs [4]error
	d.prev, errs[3] = previous.Root, d.DB.CheckHold(ctx, c.Operator, d.date)
	d.rollups, errs[0] = d.DB.Rollups(ctx, c.Operator, d.first, d.last)
	d.schemas, errs[1] = d.DB.ActiveSchemas(ctx)
	d.files, errs[2] = d.DB.DayFiles(ctx, c.Operator, d.date)
	if err = errors.Join(err, errors.Join(errs[:]...)); err == nil && len(d.rollups) != int(d.last-d.first+1) {
		return chain.Break{Operator: c.Operator, Day: d.date, Problem: "a rollup is missing"}
	}
	return err
}

// export writes the RAP files first: an event that replaces another names the one that returns that.
func (d *day) export(ctx context.Context) error {
	// A database from an old backup would sign other files under numbers that are used.
	if signed, err := d.Objects.SignedOn(ctx, d.operator.ID, d.date); err != nil {
		return err
	} else if len(signed) > 0 {
		return chain.Break{Problem: "storage has signed files of that day, and the database has none; run `cdrctl verify`"}
	}
	if err := d.writeReturns(ctx); err != nil {
		return err
	}
	batches, lists := d.newBatches(), d.newLists()
	defer batches.discard()
	defer lists.discard()
	err := d.walk(ctx, func(row *cdr.Row) error {
		if err := batches.add(ctx, row); err != nil || !d.Config.AncillaryCSV {
			return err
		}
		return lists.add(ctx, row)
	})
	if err != nil {
		return err
	}
	d.tx.EndDay()
	if err := batches.finish(ctx); err != nil {
		return err
	}
	return lists.closeAll(ctx)
}

// reissue encodes the records of the rejected file again, as the schema now is.
func (d *day) reissue(ctx context.Context) (err error) {
	batches, lists := d.newBatches(), d.newLists()
	defer batches.discard()
	defer lists.discard()
	add, finish := batches.add, batches.finish
	switch d.rejected.Type {
	case cdr.RAP15:
		return d.writeReturns(ctx)
	case cdr.CSVAncillary:
		add, finish = lists.add, lists.closeAll
	case cdr.TAP312:
	}
	err = d.walk(ctx, func(row *cdr.Row) error {
		if !d.rejected.Spans(row.Position, row.Currency) {
			return nil
		}
		return add(ctx, row)
	})
	if err != nil {
		return err
	}
	return finish(ctx)
}

// walk visits the day's rows, and fails unless they give its rollups.
func (d *day) walk(ctx context.Context, visit func(*cdr.Row) error) error {
	return replay.Sealed(ctx, d.DB, d.tx.Chain, d.prev, d.rollups, visit)
}
