package export

import (
	"bufio"
	"context"
	"io"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ancillary"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// lists writes a day's CSV files. They have every row, in whatever currency.
type lists struct {
	*dealer[*list]
	router
	line []byte
}

func (d *day) newLists() *lists {
	return &lists{router: d.newRouter(), dealer: newDealer(d, cdr.CSVAncillary, func(spool io.ReadWriter, _ cdr.Currency) (*list, error) {
		l := &list{spool: spool, out: bufio.NewWriterSize(spool, 64<<10)}
		_, err := l.out.WriteString(ancillary.Header)
		return l, err
	})}
}

func (l *lists) add(ctx context.Context, row *cdr.Row) error {
	in, err := l.seriesFor(ctx, row)
	if err != nil {
		return err
	}
	l.line = ancillary.AppendLine(l.line[:0], row, l.schemas[cdr.CSVAncillary].UTCTimes)
	return l.deal(ctx, row.Position, "", in, func(file *list) error {
		file.lines++
		_, err := file.out.Write(l.line)
		return err
	})
}

type list struct {
	spool io.Reader
	out   *bufio.Writer
	lines int64
}

func (l *list) Count() int64 { return l.lines }

// TotalCharge is 0: the file bills nothing.
func (l *list) TotalCharge() int64 { return 0 }

func (l *list) Finish(w io.Writer, _ tap.Header) error {
	if err := l.out.Flush(); err != nil {
		return err
	}
	_, err := io.Copy(w, l.spool)
	return err
}
