package intake

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// Progress is told how much of some work is done. A total of 0 is unknown.
type Progress func(done, total int64)

// ReadReceipts adds the file at path, or standard input if that is "-", in any
// format of docs/receipts.md. It reports progress in bytes.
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
	var count int
	chunks := &chunks{spool: s}
	batch := batcher{size: chunkSize, full: chunks.add}
	err = tableFormat(s.parser.config).Objects(file, func(object table.Object) error {
		input := Input{Source: name, Line: int64(object.Line), Text: bytes.Clone(object.Text), Submission: submissions}
		if object.Sheet != "" {
			input.Source += "[" + object.Sheet + "]"
		}
		if object.Flaw != nil {
			input.flaw = object.Flaw.Error()
		}
		if count++; count%chunkSize == 1 {
			if progress(file.Progress()); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		return batch.add(input)
	})
	if err == nil {
		err = cmp.Or(batch.flush(), chunks.settle(0))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func tableFormat(cfg *config.Config) table.Format {
	format := table.Format{CodePage: cfg.Files.Encoding.Encoding}
	for f := range field.Count {
		format.Columns = append(format.Columns, table.Column{Name: f.String(), Aliases: f.Aliases(), Optional: f != field.OperatorID})
	}
	return format
}

const chunkSize = 2000

// chunks parses a few chunks of a file at once, and adds them to the spool in the file's order.
type chunks struct {
	spool   *Spool
	parsing []chan []sortable
}

func (c *chunks) add(inputs []Input) error {
	parsed := make(chan []sortable, 1)
	go func() {
		p, all := newParser(c.spool.parser.config, c.spool.parser.now), make([]sortable, len(inputs))
		var r receipt
		for i, input := range inputs {
			p.parse(input, &r)
			all[i] = sortableOf(&r)
		}
		parsed <- all
	}()
	c.parsing = append(c.parsing, parsed)
	return c.settle(min(runtime.GOMAXPROCS(0), maxParallel))
}

// settle adds the oldest chunks, until only so many are left.
func (c *chunks) settle(left int) error {
	for ; len(c.parsing) > left; c.parsing = c.parsing[1:] {
		for _, item := range <-c.parsing[0] {
			if err := c.spool.addParsed(item); err != nil {
				c.parsing = nil
				return err
			}
		}
	}
	return nil
}
