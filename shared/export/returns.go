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
		if d.rejected != nil && !d.rejected.Spans(r.Old.Position, r.Old.Currency) {
			return nil
		}
		quoted, err := sources.find(ctx, r.Old)
		if err != nil {
			return err
		}
		quoted.Fault, quoted.Info = faultOf(r), infoOf(r)
		in := seriesOf(sources.reading[r.Old.Currency].Export)
		return files.deal(ctx, r.Old.Position, r.Old.Currency, in, func(batch *tap.ReturnBatch) error { return batch.Add(quoted) })
	})
	for _, source := range sources.reading {
		if err == nil {
			err = source.finish()
		}
	}
	if err != nil {
		return err
	}
	if err := files.closeAll(ctx); err != nil || d.rejected == nil || d.written > 0 {
		return err
	}
	return fmt.Errorf("the ledger no longer gives the returns of %s; run `cdrctl verify`", d.rejected.FileName)
}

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

func infoOf(r store.Return) [][]byte {
	return [][]byte{
		append([]byte("AdjType:"), r.Type...), r.New.ID.Append([]byte("AdjCdrId:")), tap.AppendEscaped([]byte("Reason:"), r.Reason),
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

	hour    cdr.Hour // that earlier was last read for
	earlier []store.File
}

func (s *sources) find(ctx context.Context, record store.Stated) (_ tap.Return, err error) {
	if record.Hour != s.hour {
		if s.earlier, err = s.DB.DayFiles(ctx, s.operator.ID, s.zone.SettlementDay(record.Hour)); err != nil {
			return tap.Return{}, err
		}
		s.hour = record.Hour
	}
	file, open := store.FileSpanning(s.earlier, cdr.TAP312, record.Position, record.Currency), s.reading[record.Currency]
	if file == nil {
		return tap.Return{}, errNotExported(record)
	}
	if open == nil || open.ID != file.ID {
		if open != nil {
			if err := open.finish(); err != nil {
				return tap.Return{}, err
			}
		}
		open = openSource(ctx, s.Objects, file.Export)
		s.reading[record.Currency] = open
	}
	return open.skipTo(record)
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
	read int64
	err  error // set once next has given all
}

func openSource(ctx context.Context, stored *objects.Store, file cdr.Export) *source {
	s := &source{Export: file}
	s.next, s.stop = iter.Pull(func(yield func(*tap.ReadEvent) bool) {
		r, err := stored.Open(ctx, objects.ExportKey(file))
		if s.err = err; err != nil {
			return
		}
		hash := sha256.New()
		_, err = tap.Check(io.TeeReader(r, hash), func(event *tap.ReadEvent) error {
			if !yield(event) {
				return context.Canceled
			}
			return nil
		})
		if s.err = errors.Join(err, r.Close()); s.err == nil && cdr.Hash(hash.Sum(nil)) != file.SHA256 {
			s.err = errors.New("it does not give its fileSha256")
		}
	})
	return s
}

// skipTo returns a record's event, which is valid until the next call.
func (s *source) skipTo(record store.Stated) (tap.Return, error) {
	id := record.ID.String()
	for event, more := s.next(); more; event, more = s.next() {
		if s.read++; string(event.Item("CdrId:")) == id && cdr.Amount(event.Charge) == record.Owed {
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
