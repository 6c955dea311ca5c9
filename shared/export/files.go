package export

import (
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// storeFile numbers and stores the file that write writes. The caller need only
// fill in the export's type and what it holds: currency, count, bounds and total.
func (d *day) storeFile(ctx context.Context, in series, e cdr.Export, write func(io.Writer, tap.Header) error) error {
	header, err := d.describe(ctx, in, &e)
	if err != nil {
		return err
	}
	err = d.Objects.Put(ctx, objects.ExportKey(e), func(w io.Writer) error {
		hash := sha256.New()
		size := new(byteCounter)
		buffered := bufio.NewWriterSize(io.MultiWriter(w, hash, size), 256<<10)
		if err := write(buffered, header); err != nil {
			return err
		}
		err := buffered.Flush()
		e.SHA256 = cdr.Hash(hash.Sum(nil))
		e.Size = int64(*size)
		return err
	})
	if err != nil {
		return err
	}
	d.written++
	d.files = append(d.files, store.File{Export: e})
	d.newest[cdr.SeriesOf(e.FileName)] = e
	return d.tx.AddFile(ctx, e)
}

// describe fills in the rest of an export, except the hash and size of its bytes, and returns its file's header.
func (d *day) describe(ctx context.Context, in series, e *cdr.Export) (header tap.Header, err error) {
	now := time.Now()
	lastRollup := d.rollups[len(d.rollups)-1]
	schema := d.schemas[e.Type]
	zone := d.zone.Location()
	if schema.UTCTimes {
		zone = time.UTC
	}
	header = tap.Header{
		Sender:    in.sender,
		Recipient: in.recipient,
		Sequence:  1, // any number will do to find the series from the name
		Test:      in.test,
		Created:   now.In(zone),
		CutOff:    (lastRollup.Hour + 1).Start().Time().In(zone),
	}
	numberedIn := cdr.SeriesOf(fileName(e.Type, header))
	previous, known := d.newest[numberedIn]
	if !known {
		previous.Sequence, previous.SHA256, err = d.tx.LastFile(ctx, numberedIn)
	}
	header.Sequence = previous.Sequence + 1

	e.ID = cdr.NewID()
	e.CreatedAt = cdr.InstantOf(now)
	e.SchemaVariant = schema.Variant
	e.Operator = d.operator.ID
	e.RecordingEntity = d.operator.RecordingEntity
	e.Partner = string(in.recipient)
	e.FileName = fileName(e.Type, header)
	e.Sequence = header.Sequence
	e.PreviousSHA256 = previous.SHA256
	e.Day = d.date
	e.LastHour = lastRollup.Hour
	e.ChainHash = lastRollup.ChainHash
	switch {
	case d.isReissue():
		old := d.rejected
		if e.Records != old.Records || e.TotalCharge != old.TotalCharge {
			return header, fmt.Errorf("the ledger no longer gives the count and total of %s; run `cdrctl verify`", old.FileName)
		}
		e.Replaces = old.ID
		e.Quarantined = old.Quarantined
	case e.Type == cdr.TAP312:
		e.Quarantined = d.quarantined - d.quarantinedInManifests
		d.quarantinedInManifests = d.quarantined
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
