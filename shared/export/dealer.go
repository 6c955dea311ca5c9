package export

import (
	"context"
	"io"
	"maps"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// body is the content of a TAP, RAP or CSV file that is being filled.
type body interface {
	Count() int64
	TotalCharge() int64
	Finish(io.Writer, tap.Header) error
}

// dealer deals records into the day's files of one type. It keeps one file open
// for each currency, and stores a file when it is full.
type dealer[Body body] struct {
	*day
	kind    cdr.ExportType
	newBody func(spool io.ReadWriter, currency cdr.Currency) (Body, error)
	filling map[cdr.Currency]*openFile[Body]
}

type openFile[Body body] struct {
	spool       *safefile.Scratch // holds the body until the file is stored
	body        Body
	series      series
	first, last cdr.Position
}

func newDealer[Body body](d *day, kind cdr.ExportType, newBody func(io.ReadWriter, cdr.Currency) (Body, error)) *dealer[Body] {
	return &dealer[Body]{day: d, kind: kind, newBody: newBody, filling: map[cdr.Currency]*openFile[Body]{}}
}

// deal finds the file for the record at a position, and calls add to put the record into it.
func (d *dealer[Body]) deal(ctx context.Context, at cdr.Position, currency cdr.Currency, in series, add func(Body) error) error {
	file, err := d.fileFor(ctx, currency, in)
	if err != nil {
		return err
	}
	if err := add(file.body); err != nil {
		return err
	}
	if file.body.Count() == 1 {
		file.first = at
	}
	file.last = at
	// A reissue is one file, whatever the limit has become.
	if d.isReissue() || file.body.Count() < int64(d.Config.Limits.EventsPerFile) {
		return nil
	}
	return d.close(ctx, currency)
}

// fileFor returns the open file of a currency and a series, which it starts if need be.
func (d *dealer[Body]) fileFor(ctx context.Context, currency cdr.Currency, in series) (*openFile[Body], error) {
	if file := d.filling[currency]; file != nil {
		if file.series == in {
			return file, nil
		}
		// Only a file's first and last positions say which records it holds.
		// So two series cannot be filled side by side: their bounds would overlap.
		if err := d.close(ctx, currency); err != nil {
			return nil, err
		}
	}
	spool, err := safefile.NewScratch(d.Scratch)
	if err != nil {
		return nil, err
	}
	file := &openFile[Body]{spool: spool, series: in}
	d.filling[currency] = file // from here on, discard frees the spool
	file.body, err = d.newBody(spool, currency)
	return file, err
}

// close stores the open file of a currency, unless it is empty.
func (d *dealer[Body]) close(ctx context.Context, currency cdr.Currency) error {
	file := d.filling[currency]
	delete(d.filling, currency)
	defer file.spool.Discard()
	if file.body.Count() == 0 {
		return nil
	}
	export := cdr.Export{
		Type:        d.kind,
		Currency:    currency,
		Records:     file.body.Count(),
		First:       file.first,
		Last:        file.last,
		TotalCharge: cdr.Sum{}.Add(cdr.Amount(file.body.TotalCharge())),
	}
	return d.storeFile(ctx, file.series, export, file.body.Finish)
}

func (d *dealer[Body]) closeAll(ctx context.Context) error {
	for _, currency := range slices.Sorted(maps.Keys(d.filling)) {
		if err := d.close(ctx, currency); err != nil {
			return err
		}
	}
	return nil
}

// discard frees the scratch space of the files that were not stored.
func (d *dealer[Body]) discard() {
	for _, file := range d.filling {
		file.spool.Discard()
	}
}
