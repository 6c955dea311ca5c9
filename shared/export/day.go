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

// day is the export of one operator's settlement day, or the reissue of one rejected file of that day.
type day struct {
	encoding
	tx       *store.ExportDay
	date     cdr.Day
	rejected *cdr.Export // the file to reissue; nil when the whole day is exported

	operator    *config.Operator
	schemas     map[cdr.ExportType]cdr.Schema
	first, last cdr.Hour
	rootBefore  cdr.Hash // the root of the hour before first
	rollups     []cdr.Rollup

	files   []store.File              // all that the day has so far
	written int                       // how many of them, at the end, were written now
	newest  map[cdr.Series]cdr.Export // the last file written now in each series

	quarantined            int64 // the records set aside now
	quarantinedInManifests int64 // those of them that a file's manifest counts so far
}

func (d *day) isReissue() bool { return d.rejected != nil }

// run writes the day's files, or the one that is reissued, and commits them.
func (d *day) run(ctx context.Context) error {
	if err := d.load(ctx); err != nil {
		return err
	}
	write := d.export
	if d.isReissue() {
		write = d.reissue
	}
	if err := write(ctx); err != nil {
		return err
	}
	return d.tx.Commit(ctx)
}

// load reads what the export needs besides the rows. It fails if the day is held or lacks a rollup.
func (d *day) load(ctx context.Context) error {
	c := d.tx.Chain
	operator, ok := d.Config.Operator(string(c.Operator))
	if !ok || operator.ID != c.Operator {
		return fmt.Errorf("the config file has no operator %s; add it back", c.Operator)
	}
	d.operator = operator
	d.first = max(c.Genesis, d.zone.FirstHour(d.date))
	d.last = d.zone.FirstHour(d.date+1) - 1

	previous, previousErr := replay.RollupBefore(ctx, d.DB, c, d.first)
	holdErr := d.DB.CheckHold(ctx, c.Operator, d.date)
	rollups, rollupsErr := d.DB.Rollups(ctx, c.Operator, d.first, d.last)
	schemas, schemasErr := d.DB.ActiveSchemas(ctx)
	files, filesErr := d.DB.DayFiles(ctx, c.Operator, d.date)
	if err := errors.Join(previousErr, rollupsErr, schemasErr, filesErr, holdErr); err != nil {
		return err
	}
	if len(rollups) != int(d.last-d.first+1) {
		return chain.Break{Operator: c.Operator, Day: d.date, Problem: "a rollup is missing"}
	}
	d.rootBefore = previous.Root
	d.rollups = rollups
	d.schemas = schemas
	d.files = files
	return nil
}

// export writes all the files of the day. The RAP files go first, because an
// event that replaces another names the RAP file that returns the old one.
func (d *day) export(ctx context.Context) error {
	// A database from an old backup would sign other files under numbers that are used.
	signed, err := d.Objects.SignedOn(ctx, d.operator.ID, d.date)
	if err != nil {
		return err
	}
	if len(signed) > 0 {
		return chain.Break{Problem: "storage has signed files of that day, and the database has none; run `cdrctl verify`"}
	}
	if err := d.writeReturns(ctx); err != nil {
		return err
	}
	tapFiles := d.newTAPWriter()
	defer tapFiles.discard()
	csvFiles := d.newCSVWriter()
	defer csvFiles.discard()
	err = d.walk(ctx, func(row *cdr.Row) error {
		if err := tapFiles.add(ctx, row); err != nil {
			return err
		}
		if !d.Config.AncillaryCSV {
			return nil
		}
		return csvFiles.add(ctx, row)
	})
	if err != nil {
		return err
	}
	d.tx.EndDay()
	if err := tapFiles.finish(ctx); err != nil {
		return err
	}
	return csvFiles.closeAll(ctx)
}

// reissue encodes the records of the rejected file again, as the schema now is.
func (d *day) reissue(ctx context.Context) error {
	switch d.rejected.Type {
	case cdr.RAP15:
		return d.writeReturns(ctx)
	case cdr.CSVAncillary:
		csvFiles := d.newCSVWriter()
		defer csvFiles.discard()
		if err := d.walkRejected(ctx, csvFiles.add); err != nil {
			return err
		}
		return csvFiles.closeAll(ctx)
	default:
		tapFiles := d.newTAPWriter()
		defer tapFiles.discard()
		if err := d.walkRejected(ctx, tapFiles.add); err != nil {
			return err
		}
		return tapFiles.finish(ctx)
	}
}

// walkRejected is [day.walk] for the rows within the bounds of the rejected file.
func (d *day) walkRejected(ctx context.Context, visit func(context.Context, *cdr.Row) error) error {
	return d.walk(ctx, func(row *cdr.Row) error {
		if !d.rejected.Spans(row.Position, row.Currency) {
			return nil
		}
		return visit(ctx, row)
	})
}

// walk visits the day's rows, and fails unless they give its rollups.
func (d *day) walk(ctx context.Context, visit func(*cdr.Row) error) error {
	return replay.Sealed(ctx, d.DB, d.tx.Chain, d.rootBefore, d.rollups, visit)
}
