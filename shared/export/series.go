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

// series is who sends files to whom, and whether as a test. TAP, RAP and CSV
// files are numbered apart, but one value of this type stands for all three.
type series struct {
	test              bool
	sender, recipient tap.TADIG
}

// seriesOf reads a file's name: two letters for its type and whether it is a
// test, then five for the sender and five for the recipient.
func seriesOf(file cdr.Export) series {
	name := file.FileName
	return series{
		test:      slices.Contains([]string{"TD", "RT", "XT"}, name[:2]),
		sender:    tap.TADIG(name[2:7]),
		recipient: tap.TADIG(name[7:12]),
	}
}

// ownSeries returns the series of the messages that were first recorded in this day.
// In a reissue it returns the series of the rejected file.
func (d *day) ownSeries() series {
	if d.isReissue() {
		return seriesOf(*d.rejected)
	}
	return series{test: !d.Config.Live, sender: d.Config.Sender, recipient: d.operator.TADIG}
}

// router keeps every version of a message in the series of the day that first
// recorded it, so that test traffic never puts money in a live file.
type router struct {
	day      *day
	versions *exportday.Day
	earlier  map[cdr.Day]series // the own series of earlier days, once looked up
}

func (d *day) newRouter() router {
	return router{
		day:      d,
		versions: exportday.NewDay(d.DB, d.operator.ID, d.first, d.last),
		earlier:  map[cdr.Day]series{},
	}
}

// seriesFor returns the series that a row belongs in. Rows must come in the order of the chain.
func (r router) seriesFor(ctx context.Context, row *cdr.Row) (series, error) {
	d := r.day
	isFirstVersion := !row.IsAdjustment() && !history.IsRerouted(&row.Record)
	if d.isReissue() || isFirstVersion {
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
	// A day's last TAP file, reissues apart, is of its own series: see [tapWriter.finish].
	for _, file := range slices.Backward(files) {
		if file.Type == cdr.TAP312 && file.Replaces.IsZero() {
			r.earlier[date] = seriesOf(file.Export)
			return r.earlier[date], nil
		}
	}
	return series{}, fmt.Errorf("%s adjusts a message of %s, which has no TAP file; run `cdrctl verify`", row.ID, date)
}
