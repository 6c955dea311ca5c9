package intake

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/extsort"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/textfile"
)

const (
	sortMemory    = 32 << 20
	maxBatchBytes = 8 << 20
)

// Spool holds files of receipts in order of event time, so that the order of
// their lines changes nothing. It touches no database, so a file that cannot
// be read to its end has no effect. Its memory does not grow with the files.
type Spool struct {
	parser  *parser
	sorter  *extsort.Sorter
	sources []string

	lines, readable int64
	span            span
}

// NewSpool returns an empty spool that keeps encrypted scratch files, about as
// large as its input, in folder. The caller must close it.
func NewSpool(cfg *config.Config, folder string) *Spool {
	return &Spool{parser: newParser(cfg, cdr.InstantOf(time.Now())), sorter: extsort.New(folder, sortMemory)}
}

// Close frees the spool's disk space.
func (s *Spool) Close() { s.sorter.Close() }

// Readable reports whether any line so far was a JSON object.
func (s *Spool) Readable() bool { return s.readable > 0 }

// Progress is told how much of some work is done. A total of 0 is unknown.
type Progress func(done, total int64)

// ReadFile adds the JSON Lines file at path, or standard input if that is "-".
// It reports progress in bytes.
func (s *Spool) ReadFile(ctx context.Context, path string, progress Progress) (err error) {
	file, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if path == "-" {
		path = "standard input"
	}
	s.sources = append(s.sources, path)

	var r receipt
	var item []byte
	before := s.lines
	err = eachLine(file, func(number int64, line []byte) error {
		s.parser.parse(Input{path, number, line}, &r)
		if s.lines == before && r.refusal.unreadable() && opensArray(line) {
			return errors.New("a JSON array; write one receipt on each line, as `jq -c '.[]'` does")
		}
		s.count(&r)
		item = appendItem(item[:0], &r, len(s.sources)-1)
		if s.lines%4096 == 0 {
			progress(file.Progress())
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		return s.sorter.Add(item)
	})
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// opensArray reports whether line starts an array of objects that goes on below.
func opensArray(line []byte) bool {
	return string(line) == "[" || bytes.HasPrefix(line, []byte("[{")) && bytes.HasSuffix(line, []byte(","))
}

func (s *Spool) count(r *receipt) {
	s.lines++
	if !r.refusal.unreadable() {
		s.readable++
	}
	if r.reachesChain() {
		s.span.add(r)
	}
}

// A spooled item is: event time ‖ event id ‖ text ‖ source ‖ line. In byte
// order, where a receipt stood decides only between identical lines.
const (
	itemKeySize    = 8 + 16
	itemOriginSize = 4 + 8
)

func appendItem(b []byte, r *receipt, source int) []byte {
	b = binary.BigEndian.AppendUint64(b, uint64(r.row.EventTime))
	b = append(append(b, r.row.SourceEventID[:]...), r.Text...)
	b = binary.BigEndian.AppendUint32(b, uint32(source))
	return binary.BigEndian.AppendUint64(b, uint64(r.Line))
}

func (s *Spool) input(item []byte) Input {
	origin := item[len(item)-itemOriginSize:]
	return Input{
		Source: s.sources[binary.BigEndian.Uint32(origin)],
		Line:   int64(binary.BigEndian.Uint64(origin[4:])),
		Text:   bytes.Clone(item[itemKeySize : len(item)-itemOriginSize]),
	}
}

// Drain empties the spool, in batches and in order of event time.
func (s *Spool) Drain(visit func([]Input) error) error {
	size := s.parser.config.Limits.ReceiptsPerBatch
	var batch []Input
	var held int
	err := s.sorter.Drain(func(item []byte) error {
		batch, held = append(batch, s.input(item)), held+len(item)
		if len(batch) < size && held < maxBatchBytes {
			return nil
		}
		full := batch
		batch, held = make([]Input, 0, size), 0
		return visit(full)
	})
	if err != nil || len(batch) == 0 {
		return err
	}
	return visit(batch)
}

// TakeSpool is [Intake.Take] for all that a spool holds. It reports progress in receipts.
func (in *Intake) TakeSpool(ctx context.Context, spool *Spool, progress Progress) (Summary, error) {
	// The next batch is prepared while the database works on this one.
	prepared := make(chan []round)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(prepared)
		return spool.Drain(func(batch []Input) error {
			rounds, err := in.prepare(ctx, spool.parser, batch)
			if err != nil {
				return err
			}
			select {
			case prepared <- rounds:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	})
	var summary Summary
	group.Go(func() error {
		for rounds := range prepared {
			if err := in.commit(ctx, rounds, &summary); err != nil {
				return err
			}
			progress(summary.Received, spool.lines)
		}
		return nil
	})
	err := group.Wait()
	return summary, err
}
