package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
)

// entry is one row of a table, or one value of a JSON file. It is valid until the next.
type entry struct {
	line         // as it stands in the file
	sheet string // of a workbook that has several
	// header and cells are those of a row. JSON has no header.
	header *header
	cells  []string
	flaw   error // why a row has no cells
}

// failure is an error of a whole file, at a place in it.
type failure struct {
	sheet string
	line  int
	error
}

func (f failure) Error() string { return fmt.Sprintf("%s: %v", placeOf(f.sheet, f.line), f.error) }

func (f failure) Unwrap() error { return f.error }

func placeOf(sheet string, line int) string {
	if sheet == "" {
		return fmt.Sprint("line ", line)
	}
	return fmt.Sprintf("sheet %s: line %d", show(sheet), line)
}

// each visits the entries of r, whatever its format. Of a workbook it reads
// every sheet that has the table, and passes over notes and the like.
//
// It hands onHeader a table's header or, for text that is neither a table nor
// JSON, the line that comes nearest to one. If that returns nil, such text is read as JSON Lines.
func (f Format) each(r io.Reader, onHeader func(*header) error, visit func(*entry) error) error {
	file, _ := r.(*textfile.File)
	if file == nil || file.Sheet() == "" {
		return f.eachInText(r, "", onHeader, visit)
	}
	errOther, found := errors.New("another sheet"), false
	for more := true; more; {
		err := f.eachInText(r, file.Sheet(), func(best *header) error {
			if best.isMeant() {
				return onHeader(best)
			}
			return errOther
		}, visit)
		if found = found || err == nil; err != nil && !errors.Is(err, errOther) {
			return err
		}
		if more, err = file.NextSheet(); err != nil {
			return failure{file.Sheet(), 1, err}
		}
	}
	if !found {
		return failure{"", 1, fmt.Errorf("no sheet has a header with %s", required(f.Columns))}
	}
	return nil
}

func (f Format) eachInText(r io.Reader, sheet string, onHeader func(*header) error, visit func(*entry) error) error {
	next, err := f.open(r, sheet, onHeader)
	e := &entry{sheet: sheet}
	for err == nil {
		if err = next(e); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return failure{sheet, e.number, err}
		}
		if err := visit(e); err != nil {
			return err
		}
	}
	if failed, ok := errors.AsType[failure](err); ok {
		failed.sheet = sheet
		return failed
	}
	return err
}

// open tells the format from the start of r, and returns the function that reads each entry.
func (f Format) open(r io.Reader, sheet string, onHeader func(*header) error) (func(*entry) error, error) {
	buffered := bufio.NewReaderSize(r, MaxRowSize)
	start, err := buffered.Peek(4096)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, failure{line: 1 + bytes.Count(start, []byte("\n")), error: err}
	}
	if spreadJSON.Match(start) {
		array := &elements{r: buffered, line: 1}
		return func(e *entry) (err error) {
			e.line, err = array.next()
			e.text = Decode(f.CodePage, e.text)
			return err
		}, nil
	}
	l := newLines(buffered, f.CodePage)
	h, kind, err := f.findHeader(l)
	if err == nil && kind != jsonLines {
		h.sheet, h.complete, h.blank = sheet, kind == delimited, len(bytes.TrimSpace(start)) == 0
		err = onHeader(&h)
	}
	switch {
	case err != nil:
		return nil, err
	case kind == delimited:
		return func(e *entry) error { return nextRow(l, &h, e) }, nil
	}
	return func(e *entry) error { return nextJSONLine(l, e) }, nil
}

func nextJSONLine(l *lines, e *entry) (err error) {
	for e.text = nil; err == nil && len(e.text) == 0; {
		if e.line, err = l.next(); !e.tooLong() {
			// Files joined with cat have a byte-order mark at each seam.
			e.text = bytes.TrimSpace(bytes.TrimPrefix(e.text, []byte("\uFEFF")))
		}
	}
	if bytes.HasSuffix(e.text, []byte("},")) {
		e.text = e.text[:len(e.text)-1]
	}
	return err
}

// nextRow reads the next row that has data.
func nextRow(l *lines, h *header, e *entry) (err error) {
	for e.header = h; ; {
		if e.line, err = l.next(); err != nil {
			return err
		}
		e.text = bytes.Clone(e.text)
		var below []line
		e.cells, e.flaw = splitRow(e.cells[:0], string(e.text), h.separator, func() (string, error) {
			var more line
			if more, err = l.next(); err == nil {
				below = append(below, line{more.number, bytes.Clone(more.text)})
			}
			return string(more.text), err
		})
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return err
		case e.flaw != nil:
			// A stray quote costs its own line, and not those that it would swallow.
			l.again = append(below, l.again...)
			return nil
		case filled(e.cells) > 0 && !slices.Equal(e.cells, h.names): // joined files repeat the header
			e.flaw = h.checkWidth(e.cells)
			return nil
		}
	}
}
