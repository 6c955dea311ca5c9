package intake

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/extsort"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/table"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/textfile"
)

// What each sorter holds before it goes to disk.
const (
	receiptMemory    = 32 << 20
	submissionMemory = 8 << 20
)

// Spool holds files of input in order of event time, so that the order of their
// lines changes nothing. It touches no database, so a file that cannot be read
// to its end has no effect. Its memory does not grow with the files.
type Spool struct {
	parser                *parser
	submissions, receipts *extsort.Sorter

	// texts has each source and flaw once, so that an item need only give its place.
	texts  []string
	places map[string]uint32

	size, readable int64
	span           span
	parsed         receipt
	item           []byte
}

// NewSpool returns an empty spool that keeps encrypted scratch files, about as
// large as its input, in folder. The caller must close it.
func NewSpool(cfg *config.Config, folder string) *Spool {
	return &Spool{
		parser: newParser(cfg, cdr.InstantOf(time.Now())), places: map[string]uint32{},
		submissions: extsort.New(folder, submissionMemory), receipts: extsort.New(folder, receiptMemory),
	}
}

// Close frees the spool's disk space.
func (s *Spool) Close() {
	s.submissions.Close()
	s.receipts.Close()
}

// Readable reports whether anything so far was a JSON object or a row of a table.
func (s *Spool) Readable() bool { return s.readable > 0 }

// Progress is told how much of some work is done. A total of 0 is unknown.
type Progress func(done, total int64)

// ReadReceipts adds the file at path, or standard input if that is "-", in any
// format of docs/files.md. It reports progress in bytes.
func (s *Spool) ReadReceipts(ctx context.Context, path string, progress Progress) error {
	return s.read(ctx, path, false, progress)
}

// ReadSubmissions is [Spool.ReadReceipts] for a file of submissions.
func (s *Spool) ReadSubmissions(ctx context.Context, path string, progress Progress) error {
	return s.read(ctx, path, true, progress)
}

func (s *Spool) read(ctx context.Context, path string, submissions bool, progress Progress) (err error) {
	file, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	name := textfile.Name(path)
	err = tableFormat(s.parser.config).Objects(file, func(object table.Object) error {
		input := Input{Source: name, Line: int64(object.Line), Text: object.Text, Submission: submissions}
		if object.Sheet != "" {
			input.Source += "[" + object.Sheet + "]"
		}
		if object.Flaw != nil {
			input.flaw = object.Flaw.Error()
		}
		if s.size%4096 == 0 {
			if progress(file.Progress()); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		return s.add(input)
	})
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func tableFormat(cfg *config.Config) table.Format {
	format := table.Format{CodePage: cfg.Files.Encoding.Encoding}
	for f, names := range fieldNames {
		format.Columns = append(format.Columns, table.Column{Name: names[0], Aliases: names[1:], Optional: field(f) != fieldOperatorID})
	}
	return format
}

// A spooled item is: event time ‖ event id ‖ text ‖ source ‖ line ‖ flaw ‖ entry.
// In byte order, where an input stood decides only between identical ones.
const (
	itemKeySize    = 8 + 16
	itemOriginSize = 4 + 8 + 4 + 16
)

func (s *Spool) add(input Input) error {
	r := &s.parsed
	s.parser.parse(input, r)
	if s.size++; !r.refusal.unreadable() {
		s.readable++
	}
	// One that takes its time from its submission goes last, lest it open a late hour early.
	at := cdr.Instant(math.MaxInt64)
	if r.row.EventTime != 0 {
		if at = r.row.EventTime; r.refusal == nil && !r.Submission {
			s.span.add(r)
		}
	}
	b := binary.BigEndian.AppendUint64(s.item[:0], uint64(at))
	b = append(append(b, r.row.SourceEventID[:]...), r.Text...)
	b = binary.BigEndian.AppendUint32(b, s.placeOf(r.Source))
	b = binary.BigEndian.AppendUint64(b, uint64(r.Line))
	s.item = append(binary.BigEndian.AppendUint32(b, s.placeOf(r.flaw)), r.entry[:]...)
	if r.Submission {
		return s.submissions.Add(s.item)
	}
	return s.receipts.Add(s.item)
}

func (s *Spool) placeOf(text string) uint32 {
	place, known := s.places[text]
	if !known {
		place = uint32(len(s.texts))
		s.texts, s.places[text] = append(s.texts, text), place
	}
	return place
}

// Drain empties the spool in batches: its submissions, then its receipts in order of event time.
func (s *Spool) Drain(visit func([]Input) error) error {
	if err := s.drain(s.submissions, visit); err != nil {
		return err
	}
	return s.drain(s.receipts, visit)
}

func (s *Spool) drain(sorter *extsort.Sorter, visit func([]Input) error) error {
	batch := batcher{size: s.parser.config.Limits.ReceiptsPerBatch, full: visit}
	err := sorter.Drain(func(item []byte) error {
		origin := item[len(item)-itemOriginSize:]
		return batch.add(Input{
			Text: bytes.Clone(item[itemKeySize : len(item)-itemOriginSize]), Submission: sorter == s.submissions,
			Source: s.texts[binary.BigEndian.Uint32(origin)], Line: int64(binary.BigEndian.Uint64(origin[4:])),
			flaw: s.texts[binary.BigEndian.Uint32(origin[12:])], entry: cdr.ParkedID(origin[16:]),
		})
	})
	if err != nil {
		return err
	}
	return batch.flush()
}
