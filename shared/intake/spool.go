package intake

import (
	"bytes"
	"cmp"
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

	// size counts the inputs, and readable those of them that were a JSON object or a row.
	size, readable int64
	span           span   // of the receipts that were not refused
	item           []byte // is used again for each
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
// Items are sorted as bytes. So the place of an input in its file decides only between identical inputs.
const (
	itemKeySize    = 8 + 16
	itemOriginSize = 4 + 8 + 4 + 16
)

// sortable is as much of a parsed input as the spool needs.
type sortable struct {
	Input
	time  cdr.Instant
	event cdr.EventID
	// readable is set if it was a JSON object or a row, and sound if nothing in it was refused.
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
	s.size++
	if r.readable {
		s.readable++
	}
	if r.time != 0 && r.sound && !r.Submission {
		s.span.add(dated{r.time, r.Source, r.Line})
	}
	// One that takes its time from its submission goes last, lest it open a late hour early.
	at := cmp.Or(r.time, math.MaxInt64)

	item := binary.BigEndian.AppendUint64(s.item[:0], uint64(at))
	item = append(item, r.event[:]...)
	item = append(item, r.Text...)
	item = binary.BigEndian.AppendUint32(item, s.placeOf(r.Source))
	item = binary.BigEndian.AppendUint64(item, uint64(r.Line))
	item = binary.BigEndian.AppendUint32(item, s.placeOf(r.flaw))
	item = append(item, r.entry[:]...)
	s.item = item
	if r.Submission {
		return s.submissions.Add(s.item)
	}
	return s.receipts.Add(s.item)
}

func (s *Spool) placeOf(text string) uint32 {
	place, known := s.places[text]
	if !known {
		place = uint32(len(s.texts))
		s.texts = append(s.texts, text)
		s.places[text] = place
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
