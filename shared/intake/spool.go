package intake

import (
	"bytes"
	"encoding/binary"
	"math"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/extsort"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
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

// A spooled item is: event time ‖ event id ‖ text ‖ source ‖ line ‖ flaw ‖ entry.
// In byte order, where an input stood decides only between identical ones.
const (
	itemKeySize    = 8 + 16
	itemOriginSize = 4 + 8 + 4 + 16
)

// sortable is as much of a parsed input as the spool needs.
type sortable struct {
	Input
	time            cdr.Instant
	event           cdr.EventID
	readable, sound bool
}

func sortableOf(r *receipt) sortable {
	return sortable{r.Input, r.row.EventTime, r.row.SourceEventID, !r.refusal.unreadable(), r.refusal == nil}
}

// Add adds one input, such as a line of a log that is being followed.
func (s *Spool) Add(input Input) error {
	var r receipt
	s.parser.parse(input, &r)
	return s.addParsed(sortableOf(&r))
}

func (s *Spool) addParsed(r sortable) error {
	if s.size++; r.readable {
		s.readable++
	}
	// One that takes its time from its submission goes last, lest it open a late hour early.
	at := cdr.Instant(math.MaxInt64)
	if r.time != 0 {
		if at = r.time; r.sound && !r.Submission {
			s.span.add(dated{r.time, r.Source, r.Line})
		}
	}
	b := binary.BigEndian.AppendUint64(s.item[:0], uint64(at))
	b = append(append(b, r.event[:]...), r.Text...)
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
