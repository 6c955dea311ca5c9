package export

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/scratch"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

const schemaVariant = "tap-3-12-standard"

// dayFiles deals an operator's day into files, one currency each, and numbers
// them as they fill.
type dayFiles struct {
	encoding
	tx *store.ExportDay

	// The header and the export of the file written last. The next follows on.
	header tap.Header
	export cdr.Export

	open    map[cdr.Currency]*openFile
	event   eventBuilder
	written int
	// quarantined counts the day's records set aside; stated, those that a manifest counts so far.
	quarantined, stated int64
}

type openFile struct {
	spool       *scratch.File
	batch       *tap.Batch
	first, last cdr.Position
}

// newDayFiles starts the day that ends with the given rollup.
func (e encoding) newDayFiles(ctx context.Context, tx *store.ExportDay, end cdr.Rollup) (*dayFiles, error) {
	operator, ok := e.Config.Operator(string(end.Operator))
	if !ok || operator.ID != end.Operator {
		return nil, fmt.Errorf("the config file has no operator %s; add it back", end.Operator)
	}
	d := &dayFiles{
		encoding: e, tx: tx, open: map[cdr.Currency]*openFile{},
		header: tap.Header{
			Sender: e.Config.Sender, Recipient: operator.TADIG, Sequence: 1, Test: !e.Config.Live,
			CutOff: (end.Hour + 1).Start().Time().In(e.zone.Location()),
		},
		export: cdr.Export{
			Type: cdr.TAP312, SchemaVariant: schemaVariant, Operator: operator.ID,
			RecordingEntity: operator.RecordingEntity, Partner: string(operator.TADIG),
			Day: tx.Chain.NextToExport, LastHour: end.Hour, ChainHash: end.ChainHash,
		},
	}
	var err error
	d.header.Sequence, d.export.SHA256, err = tx.LastFile(ctx, cdr.SeriesOf(d.header.FileName()))
	return d, err
}

func (d *dayFiles) add(ctx context.Context, row *cdr.Row) error {
	if !row.Priced {
		return nil
	}
	parties, err := d.keeper.Reveal(ctx, row)
	if err != nil {
		return err
	}
	file, err := d.fileFor(row.Currency)
	if err != nil {
		return err
	}
	if err := file.batch.Add(d.event.build(row, parties)); errors.Is(err, tap.ErrUnencodable) {
		d.quarantined++
		return d.tx.Quarantine(ctx, store.Unexportable{Operator: row.Operator, Position: row.Position, ID: row.ID, Reason: err.Error()})
	} else if err != nil {
		return err
	}
	if file.last = row.Position; file.batch.Count() == 1 {
		file.first = row.Position
	}
	if file.batch.Count() < int64(d.Config.Limits.EventsPerFile) {
		return nil
	}
	return d.close(ctx, row.Currency)
}

func (d *dayFiles) fileFor(currency cdr.Currency) (*openFile, error) {
	if file := d.open[currency]; file != nil {
		return file, nil
	}
	spool, err := scratch.New(d.Scratch)
	if err != nil {
		return nil, err
	}
	file := &openFile{spool: spool}
	d.open[currency] = file
	file.batch, err = tap.NewBatch(spool, string(currency), d.Config.ServiceCenter.Dialled())
	return file, err
}

// finish writes the files that are still open or, with nothing to send, a notification.
func (d *dayFiles) finish(ctx context.Context) error {
	for _, currency := range slices.Sorted(maps.Keys(d.open)) {
		if d.open[currency].batch.Count() > 0 {
			if err := d.close(ctx, currency); err != nil {
				return err
			}
		}
	}
	// A record that was set aside after the last file filled needs a manifest to count it, too.
	if d.written > 0 && d.stated == d.quarantined {
		return nil
	}
	e := &d.export
	e.Currency, e.Records, e.First, e.Last, e.TotalCharge = "", 0, cdr.Position{}, cdr.Position{}, cdr.Sum{}
	return d.store(ctx, tap.WriteNotification)
}

func (d *dayFiles) discard() {
	for _, file := range d.open {
		file.spool.Discard()
	}
}

func (d *dayFiles) close(ctx context.Context, currency cdr.Currency) error {
	file := d.open[currency]
	delete(d.open, currency)
	defer file.spool.Discard()
	e := &d.export
	e.Currency, e.Records, e.First, e.Last = currency, file.batch.Count(), file.first, file.last
	e.TotalCharge = cdr.Sum{}.Add(cdr.Amount(file.batch.TotalCharge()))
	return d.store(ctx, file.batch.Finish)
}

// store gives the next number to the file that write writes, and stores it.
func (d *dayFiles) store(ctx context.Context, write func(io.Writer, tap.Header) error) error {
	now := time.Now()
	d.header.Sequence++
	d.header.Created = now.In(d.zone.Location())
	e := &d.export
	e.ID, e.CreatedAt, e.PreviousSHA256 = cdr.NewID(), cdr.InstantOf(now), e.SHA256
	e.FileName, e.Sequence = d.header.FileName(), d.header.Sequence
	e.Quarantined, d.stated = d.quarantined-d.stated, d.quarantined

	err := d.Objects.Put(ctx, objects.ExportKey(*e), func(w io.Writer) error {
		hash, size := sha256.New(), new(byteCounter)
		buffered := bufio.NewWriterSize(io.MultiWriter(w, hash, size), 256<<10)
		if err := write(buffered, d.header); err != nil {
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
	return d.tx.AddFile(ctx, *e)
}

type byteCounter int64

func (c *byteCounter) Write(p []byte) (int, error) {
	*c += byteCounter(len(p))
	return len(p), nil
}
