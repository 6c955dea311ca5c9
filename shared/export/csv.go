package export

import (
	"bufio"
	"context"
	"io"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ancillary"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// csvWriter writes a day's CSV files. They list every row, in whatever currency.
type csvWriter struct {
	*dealer[*csvBody]
	router
	line []byte // used again for each row
}

func (d *day) newCSVWriter() *csvWriter {
	return &csvWriter{dealer: newDealer(d, cdr.CSVAncillary, newCSVBody), router: d.newRouter()}
}

func (w *csvWriter) add(ctx context.Context, row *cdr.Row) error {
	in, err := w.seriesFor(ctx, row)
	if err != nil {
		return err
	}
	w.line = ancillary.AppendLine(w.line[:0], row, w.schemas[cdr.CSVAncillary].UTCTimes)
	const anyCurrency = ""
	return w.deal(ctx, row.Position, anyCurrency, in, func(file *csvBody) error {
		file.lines++
		_, err := file.out.Write(w.line)
		return err
	})
}

// csvBody is the [body] of a CSV file.
type csvBody struct {
	spool io.Reader
	out   *bufio.Writer // writes to spool
	lines int64         // not counting the header
}

func newCSVBody(spool io.ReadWriter, _ cdr.Currency) (*csvBody, error) {
	out := bufio.NewWriterSize(spool, 64<<10)
	_, err := out.WriteString(ancillary.Header)
	return &csvBody{spool: spool, out: out}, err
}

func (b *csvBody) Count() int64 { return b.lines }

// TotalCharge is 0: the file bills nothing.
func (b *csvBody) TotalCharge() int64 { return 0 }

func (b *csvBody) Finish(w io.Writer, _ tap.Header) error {
	if err := b.out.Flush(); err != nil {
		return err
	}
	_, err := io.Copy(w, b.spool)
	return err
}
