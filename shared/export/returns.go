package export

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// writeReturns writes the day's RAP files. They quote each event from the stored
// file that held it, so no change of schema or of this code can alter a byte.
func (d *day) writeReturns(ctx context.Context) error {
	files := newDealer(d, cdr.RAP15, func(spool io.ReadWriter, currency cdr.Currency) (*tap.ReturnBatch, error) {
		return tap.NewReturnBatch(spool, string(currency))
	})
	defer files.discard()
	sources := sources{day: d, reading: map[cdr.Currency]*source{}}
	defer sources.abandon()
	err := d.DB.EachReturn(ctx, d.operator.ID, d.first, d.last, func(r store.Return) error {
		if d.isReissue() && !d.rejected.Spans(r.Old.Position, r.Old.Currency) {
			return nil
		}
		quoted, err := sources.find(ctx, r.Old)
		if err != nil {
			return err
		}
		quoted.Fault = faultOf(r)
		quoted.Info = infoOf(r)
		// An event is returned in the series that it was sent in.
		in := seriesOf(sources.reading[r.Old.Currency].Export)
		return files.deal(ctx, r.Old.Position, r.Old.Currency, in, func(batch *tap.ReturnBatch) error {
			return batch.Add(quoted)
		})
	})
	if err != nil {
		return err
	}
	for _, source := range sources.reading {
		if err := source.finish(); err != nil {
			return err
		}
	}
	if err := files.closeAll(ctx); err != nil {
		return err
	}
	if d.isReissue() && d.written == 0 {
		return fmt.Errorf("the ledger no longer gives the returns of %s; run `cdrctl verify`", d.rejected.FileName)
	}
	return nil
}

// faultOf returns what the RAP file says was wrong with the old version.
func faultOf(r store.Return) tap.Fault {
	switch {
	case r.Type != cdr.Correction, r.Old.Owed != r.New.Owed:
		return tap.WrongCharge
	case r.NewState:
		return tap.WrongStatus
	case r.NewTimes:
		return tap.WrongTimes
	case r.NewParties:
		return tap.WrongParties
	}
	return tap.WrongInfo
}

// infoOf returns the items that tie a return to the adjustment that caused it.
func infoOf(r store.Return) [][]byte {
	return [][]byte{
		append([]byte("AdjType:"), r.Type...),
		r.New.ID.Append([]byte("AdjCdrId:")),
		tap.AppendEscaped([]byte("Reason:"), r.Reason),
		strconv.AppendInt([]byte("ExpCharge:"), int64(r.New.Owed), 10),
	}
}

func errNotExported(record store.Stated) error {
	return fmt.Errorf("%s is to be returned, and is not in the file that should hold it; run `cdrctl verify`", record.ID)
}

// sources finds events in earlier TAP files. Asked in the order of the chain, it reads each file once.
type sources struct {
	*day
	reading map[cdr.Currency]*source

	hour     cdr.Hour     // of the last record that was asked for
	dayFiles []store.File // the files of that hour's settlement day
}

// find returns a record's event as it was exported. The event is valid until the next call.
func (s *sources) find(ctx context.Context, record store.Stated) (tap.Return, error) {
	if record.Hour != s.hour {
		files, err := s.DB.DayFiles(ctx, s.operator.ID, s.zone.SettlementDay(record.Hour))
		if err != nil {
			return tap.Return{}, err
		}
		s.hour = record.Hour
		s.dayFiles = files
	}
	file := store.FileSpanning(s.dayFiles, cdr.TAP312, record.Position, record.Currency)
	if file == nil {
		return tap.Return{}, errNotExported(record)
	}
	if current := s.reading[record.Currency]; current != nil {
		if current.ID == file.ID {
			return current.skipTo(record)
		}
		if err := current.finish(); err != nil {
			return tap.Return{}, err
		}
	}
	opened := openSource(ctx, s.Objects, file.Export)
	s.reading[record.Currency] = opened
	return opened.skipTo(record)
}

func (s *sources) abandon() {
	for _, source := range s.reading {
		source.stop()
	}
}

// source is a stored TAP file, read an event at a time.
type source struct {
	cdr.Export
	next func() (*tap.ReadEvent, bool)
	stop func()
	read int64 // how many events skipTo has taken
	err  error // what was wrong with the file; known only once next has no more events
}

func openSource(ctx context.Context, stored *objects.Store, file cdr.Export) *source {
	s := &source{Export: file}
	s.next, s.stop = iter.Pull(func(yield func(*tap.ReadEvent) bool) {
		s.err = eachEvent(ctx, stored, file, yield)
	})
	return s
}

// eachEvent yields the events of a stored TAP file, and then checks the file's hash.
func eachEvent(ctx context.Context, stored *objects.Store, file cdr.Export, yield func(*tap.ReadEvent) bool) error {
	r, err := stored.Open(ctx, objects.ExportKey(file))
	if err != nil {
		return err
	}
	hash := sha256.New()
	_, err = tap.Check(io.TeeReader(r, hash), func(event *tap.ReadEvent) error {
		if !yield(event) {
			return context.Canceled
		}
		return nil
	})
	err = errors.Join(err, r.Close())
	if err != nil {
		return err
	}
	if cdr.Hash(hash.Sum(nil)) != file.SHA256 {
		return errors.New("it does not give its fileSha256")
	}
	return nil
}

// skipTo returns a record's event, which is valid until the next call.
func (s *source) skipTo(record store.Stated) (tap.Return, error) {
	id := record.ID.String()
	for event, more := s.next(); more; event, more = s.next() {
		s.read++
		if string(event.Item("CdrId:")) == id && cdr.Amount(event.Charge) == record.Owed {
			return tap.Return{Event: event, File: s.Sequence, Occurrence: s.read}, nil
		}
	}
	return tap.Return{}, errors.Join(s.finish(), errNotExported(record))
}

// finish reads to the end, since only the file's hash vouches for what was quoted.
func (s *source) finish() error {
	for more := true; more; {
		_, more = s.next()
	}
	if s.err != nil {
		return fmt.Errorf("quote the stored %s: %w", s.FileName, s.err)
	}
	return nil
}
