package export

import (
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// body is a file of any type that is being filled.
type body interface {
	Count() int64
	TotalCharge() int64
	Finish(io.Writer, tap.Header) error
}

// dealer deals records into the day's files of one type, a currency each, and stores those as they fill.
type dealer[Body body] struct {
	*day
	kind    cdr.ExportType
	start   func(spool io.ReadWriter, currency cdr.Currency) (Body, error)
	filling map[cdr.Currency]*openFile[Body]
}

type openFile[Body body] struct {
	spool       *safefile.Scratch
	body        Body
	series      series
	first, last cdr.Position
}

func newDealer[Body body](d *day, kind cdr.ExportType, start func(io.ReadWriter, cdr.Currency) (Body, error)) *dealer[Body] {
	return &dealer[Body]{d, kind, start, map[cdr.Currency]*openFile[Body]{}}
}

// deal has add put a record into the file for its currency.
func (d *dealer[Body]) deal(ctx context.Context, at cdr.Position, currency cdr.Currency, in series, add func(Body) error) (err error) {
	// Only its bounds say which records a file holds, so those of two files must not overlap.
	if file := d.filling[currency]; file != nil && file.series != in {
		if err := d.close(ctx, currency); err != nil {
			return err
		}
	}
	file := d.filling[currency]
	if file == nil {
		file = &openFile[Body]{series: in}
		if file.spool, err = safefile.NewScratch(d.Scratch); err != nil {
			return err
		}
		d.filling[currency] = file
		if file.body, err = d.start(file.spool, currency); err != nil {
			return err
		}
	}
	if err := add(file.body); err != nil {
		return err
	}
	if file.last = at; file.body.Count() == 1 {
		file.first = at
	}
	if d.rejected != nil || file.body.Count() < int64(d.Config.Limits.EventsPerFile) {
		return nil
	}
	return d.close(ctx, currency)
}

func (d *dealer[Body]) close(ctx context.Context, currency cdr.Currency) error {
	file := d.filling[currency]
	delete(d.filling, currency)
	defer file.spool.Discard()
	if file.body.Count() == 0 {
		return nil
	}
	return d.store(ctx, file.series, cdr.Export{
		Type: d.kind, Currency: currency, Records: file.body.Count(), First: file.first, Last: file.last,
		TotalCharge: cdr.Sum{}.Add(cdr.Amount(file.body.TotalCharge())),
	}, file.body.Finish)
}

func (d *dealer[Body]) closeAll(ctx context.Context) error {
	for _, currency := range slices.Sorted(maps.Keys(d.filling)) {
		if err := d.close(ctx, currency); err != nil {
			return err
		}
	}
	return nil
}

func (d *dealer[Body]) discard() {
	for _, file := range d.filling {
		file.spool.Discard()
	}
}

// store numbers and stores the file that write writes. The export need only say what is in it.
func (d *day) store(ctx context.Context, in series, e cdr.Export, write func(io.Writer, tap.Header) error) error {
	header, err := d.describe(ctx, in, &e)
	if err != nil {
		return err
	}
	err = d.Objects.Put(ctx, objects.ExportKey(e), func(w io.Writer) error {
		hash, size := sha256.New(), new(byteCounter)
		buffered := bufio.NewWriterSize(io.MultiWriter(w, hash, size), 256<<10)
		if err := write(buffered, header); err != nil {
			return err
		}
		err := buffered.Flush()
		e.SHA256, e.Size = cdr.Hash(hash.Sum(nil)), int64(*size)
		return err
	})
	if err != nil {
		return err
	}
	d.written++
	d.newest[cdr.SeriesOf(e.FileName)], d.files = e, append(d.files, store.File{Export: e})
	return d.tx.AddFile(ctx, e)
}

// describe completes an export but for its bytes' hash and size, and returns its header.
func (d *day) describe(ctx context.Context, in series, e *cdr.Export) (header tap.Header, err error) {
	now, end, zone := time.Now(), d.rollups[len(d.rollups)-1], d.zone.Location()
	if d.schemas[e.Type].UTCTimes {
		zone = time.UTC
	}
	header = tap.Header{
		Sender: in.sender, Recipient: in.recipient, Sequence: 1, Test: in.test,
		Created: now.In(zone), CutOff: (end.Hour + 1).Start().Time().In(zone),
	}
	series := cdr.SeriesOf(fileName(e.Type, header))
	previous, known := d.newest[series]
	if !known {
		previous.Sequence, previous.SHA256, err = d.tx.LastFile(ctx, series)
	}
	header.Sequence = previous.Sequence + 1

	e.ID, e.CreatedAt, e.SchemaVariant = cdr.NewID(), cdr.InstantOf(now), d.schemas[e.Type].Variant
	e.Operator, e.RecordingEntity, e.Partner = d.operator.ID, d.operator.RecordingEntity, string(in.recipient)
	e.FileName, e.Sequence, e.PreviousSHA256 = fileName(e.Type, header), header.Sequence, previous.SHA256
	e.Day, e.LastHour, e.ChainHash = d.date, end.Hour, end.ChainHash
	if old := d.rejected; old != nil {
		if e.Replaces, e.Quarantined = old.ID, old.Quarantined; e.Records != old.Records || e.TotalCharge != old.TotalCharge {
			return header, fmt.Errorf("the ledger no longer gives the count and total of %s; run `cdrctl verify`", old.FileName)
		}
	} else if e.Type == cdr.TAP312 {
		e.Quarantined, d.stated = d.quarantined-d.stated, d.quarantined
	}
	return header, err
}

func fileName(kind cdr.ExportType, h tap.Header) string {
	switch kind {
	case cdr.RAP15:
		return h.RAPFileName()
	case cdr.CSVAncillary:
		return "X" + h.RAPFileName()[1:] + ".csv"
	default:
		return h.FileName()
	}
}

type byteCounter int64

func (c *byteCounter) Write(p []byte) (int, error) {
	*c += byteCounter(len(p))
	return len(p), nil
}
