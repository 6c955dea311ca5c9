package intake

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
)

// Progress is told how much of some work is done. A total of 0 is unknown.
type Progress func(done, total int64)

// ReadFile adds the file at path, or standard input if that is "-", as file reads it. It reports progress in bytes.
//
// It returns an error if the file is not recognised, or has a column that looks
// like a missing one that sets the price. After an error the spool must not be taken.
func (s *Spool) ReadFile(ctx context.Context, path string, file *source.File, progress Progress) error {
	if err := s.read(ctx, path, file, progress, file.NearMiss); err != nil {
		return err
	}
	if err := file.Verdict(); err != nil {
		return fmt.Errorf("%s: %w", textfile.Name(path), err)
	}
	return nil
}

// ReadReceipts adds a file of receipts with our own field names, in any format of
// docs/receipts.md. Unlike [Spool.ReadFile] it refuses only a header that lacks a
// column: the rest is judged an item at a time, as a stream is.
func (s *Spool) ReadReceipts(ctx context.Context, path string, progress Progress) error {
	return s.readAsStream(ctx, path, false, progress)
}

// ReadSubmissions is [Spool.ReadReceipts] for a file of submissions.
func (s *Spool) ReadSubmissions(ctx context.Context, path string, progress Progress) error {
	return s.readAsStream(ctx, path, true, progress)
}

func (s *Spool) readAsStream(ctx context.Context, path string, submissions bool, progress Progress) error {
	var ownNames *source.Source
	file := ownNames.NewFile(source.Options{CodePage: s.parser.config.Files.Encoding.Encoding, Submissions: submissions})
	return s.read(ctx, path, file, progress, func() error { return nil })
}

// read calls check now and then, and gives up if it fails.
func (s *Spool) read(ctx context.Context, path string, file *source.File, progress Progress, check func() error) (err error) {
	text, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, text.Close()) }()
	name := textfile.Name(path)
	var count int
	chunks := &chunks{spool: s, file: file}
	batch := batcher{size: chunkSize, full: chunks.add}
	err = file.Read(text, func(item source.Item) error {
		if count%chunkSize == 0 {
			progress(text.Progress())
			if err := cmp.Or(ctx.Err(), check()); err != nil {
				return err
			}
		}
		count++
		return batch.add(InputOfItem(name, item))
	})
	if err == nil {
		err = cmp.Or(batch.flush(), chunks.settle(0))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// InputOfItem returns the input for an item that a source has read from origin: a file, or whatever else it came from.
func InputOfItem(origin string, item source.Item) Input {
	input := Input{Source: origin, Line: item.Line, Text: item.Text, Submission: item.Submission}
	if item.Sheet != "" {
		input.Source += "[" + item.Sheet + "]"
	}
	if item.Flaw != nil {
		input.flaw = item.Flaw.Error()
	}
	return input
}

const chunkSize = 2000

// chunks parses a few chunks of a file at once, and adds them to the spool in the file's order.
type chunks struct {
	spool   *Spool
	file    *source.File
	parsing []chan *parsedChunk
}

type parsedChunk struct {
	items  []sortable
	survey source.Survey
}

func (c *chunks) add(inputs []Input) error {
	parsed := make(chan *parsedChunk, 1)
	surveying := c.file.LeavesSurvey()
	go func() { parsed <- c.parse(inputs, surveying) }()
	c.parsing = append(c.parsing, parsed)
	return c.settle(min(runtime.GOMAXPROCS(0), maxParallel))
}

func (c *chunks) parse(inputs []Input, surveying bool) *parsedChunk {
	p := newParser(c.spool.parser.config, c.spool.parser.now)
	chunk := &parsedChunk{items: make([]sortable, len(inputs))}
	var r receipt
	for i, input := range inputs {
		p.parse(input, &r)
		chunk.items[i] = sortableOf(&r)
		switch {
		case !surveying:
		case r.refusal.unreadable():
			chunk.survey.AddUnreadable(input.Text)
		default:
			chunk.survey.Add(input.Line, &p.json.shape, r.Submission)
		}
	}
	return chunk
}

// settle adds the oldest chunks, until only so many are left.
func (c *chunks) settle(left int) error {
	for ; len(c.parsing) > left; c.parsing = c.parsing[1:] {
		chunk := <-c.parsing[0]
		c.file.Merge(&chunk.survey)
		for _, item := range chunk.items {
			if err := c.spool.addParsed(item); err != nil {
				c.parsing = nil
				return err
			}
		}
	}
	return nil
}
