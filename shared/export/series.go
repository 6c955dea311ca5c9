package export

import (
	"context"
	"fmt"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/exportday"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// series is what a TAP series has in common with its RAP and CSV series.
type series struct {
	test              bool
	sender, recipient tap.TADIG
}

func seriesOf(file cdr.Export) series {
	name := file.FileName
	return series{slices.Contains([]string{"TD", "RT", "XT"}, name[:2]), tap.TADIG(name[2:7]), tap.TADIG(name[7:12])}
}

// ownSeries is that of the messages first recorded in the day, or of the file that is encoded again.
func (d *day) ownSeries() series {
	if d.rejected != nil {
		return seriesOf(*d.rejected)
	}
	return series{!d.Config.Live, d.Config.Sender, d.operator.TADIG}
}

// router keeps every version of a message in the series of the day that first
// recorded it, so that test traffic never puts money in a live file.
type router struct {
	day      *day
	versions *exportday.Day
	earlier  map[cdr.Day]series
}

func (d *day) newRouter() router {
	return router{d, exportday.NewDay(d.DB, d.operator.ID, d.first, d.last), map[cdr.Day]series{}}
}

// seriesFor must be asked in the order of the chain.
func (r router) seriesFor(ctx context.Context, row *cdr.Row) (series, error) {
	d := r.day
	if d.rejected != nil || !row.IsAdjustment() && !history.IsRerouted(&row.Record) {
		return d.ownSeries(), nil
	}
	origin, err := r.versions.Origin(ctx, row)
	if err != nil || origin >= d.first {
		return d.ownSeries(), err
	}
	date := d.zone.SettlementDay(origin)
	if in, known := r.earlier[date]; known {
		return in, nil
	}
	files, err := d.DB.DayFiles(ctx, d.operator.ID, date)
	if err != nil {
		return series{}, err
	}
	// A day's last TAP file, reissues apart, is of its own series: see [batches.finish].
	for _, file := range slices.Backward(files) {
		if file.Type == cdr.TAP312 && file.Replaces.IsZero() {
			r.earlier[date] = seriesOf(file.Export)
			return r.earlier[date], nil
		}
	}
	return series{}, fmt.Errorf("%s adjusts a message of %s, which has no TAP file; run `cdrctl verify`", row.ID, date)
}
