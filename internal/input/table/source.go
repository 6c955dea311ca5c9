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
	header *Header
	cells  []string
	flaw   error // why a row has no cells
	// envelope is set for what is left of a JSON document without its list.
	envelope bool
}

// failure is an error of a whole file, at a place in it.
type failure struct {
	sheet string
	line  int
	error
}

func (f failure) Error() string { return fmt.Sprintf("%s: %v", PlaceOf(f.sheet, f.line), f.error) }

func (f failure) Unwrap() error { return f.error }

// PlaceOf names a line in a message.
func PlaceOf(sheet string, line int) string {
	if sheet == "" {
		return fmt.Sprint("line ", line)
	}
	return fmt.Sprintf("sheet %s: line %d", show(sheet), line)
}

// ErrNoSheet means that no sheet of a workbook has a header.
var ErrNoSheet = errors.New("no sheet has a header")

// each visits the entries of text, whatever its format. Of a workbook it reads
// every sheet that has the table, and passes over notes and the like.
//
// It hands onHeader a table's header or, for text that is neither a table nor
// JSON, the line that comes nearest to one. If that returns nil, such text is read as JSON Lines.
// With [ErrNoSheet] it returns the nearest line of any sheet.
func (r Reader) each(text io.Reader, onHeader func(*Header) error, visit func(*entry) error) (nearest Header, err error) {
	file, _ := text.(*textfile.File)
	if file == nil || file.Sheet() == "" {
		return nearest, r.eachInText(text, "", onHeader, visit)
	}
	errOther := errors.New("the sheet holds something other than the table")
	onSheetHeader := func(best *Header) error {
		if best.IsMeant() {
			return onHeader(best)
		}
		if best.isNearerThan(nearest) {
			nearest = *best
		}
		return errOther
	}
	found := false
	for more := true; more; {
		err := r.eachInText(text, file.Sheet(), onSheetHeader, visit)
		if err != nil && !errors.Is(err, errOther) {
			return nearest, err
		}
		found = found || err == nil
		more, err = file.NextSheet()
		if err != nil {
			return nearest, failure{file.Sheet(), 1, err}
		}
	}
	if !found {
		return nearest, ErrNoSheet
	}
	return nearest, nil
}

// eachInText visits the entries of a text file, or of one sheet of a workbook.
func (r Reader) eachInText(text io.Reader, sheet string, onHeader func(*Header) error, visit func(*entry) error) error {
	next, err := r.open(text, sheet, onHeader)
	if failed, ok := errors.AsType[failure](err); ok {
		failed.sheet = sheet
		return failed
	}
	if err != nil {
		return err
	}
	e := &entry{sheet: sheet}
	for {
		err := next(e)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return failure{sheet, e.number, err}
		}
		if err := visit(e); err != nil {
			return err
		}
	}
}

// open tells the format from the start of text, and returns the function that reads each entry.
func (r Reader) open(text io.Reader, sheet string, onHeader func(*Header) error) (func(*entry) error, error) {
	buffered := bufio.NewReaderSize(text, MaxRowSize)
	const startSize = 4096
	start, err := buffered.Peek(startSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, failure{line: 1 + bytes.Count(start, []byte("\n")), error: err}
	}
	switch {
	case r.Documents && documentStart.Match(start):
		documents := newDocuments(buffered, r.List)
		return func(e *entry) (err error) {
			e.line, e.envelope, err = documents.next()
			e.text = Decode(r.CodePage, e.text)
			return err
		}, nil
	case spreadJSON.Match(start):
		array := &elements{r: buffered, line: 1}
		return func(e *entry) (err error) {
			e.line, err = array.next()
			e.text = Decode(r.CodePage, e.text)
			return err
		}, nil
	}
	blank := len(start) < startSize && len(bytes.TrimSpace(start)) == 0
	l := newLines(buffered, r.CodePage)
	h, kind, err := r.findHeader(l)
	if err != nil {
		return nil, err
	}
	if kind != oneALine {
		h.Sheet, h.Blank = sheet, blank
		if err := onHeader(&h); err != nil {
			return nil, err
		}
	}
	if kind == delimited {
		return func(e *entry) error { return nextRow(l, &h, e) }, nil
	}
	return func(e *entry) error { return nextJSONLine(l, e) }, nil
}

// nextJSONLine reads the next line that is not blank. It drops a comma after an object, as in lines cut from an array.
func nextJSONLine(l *lines, e *entry) (err error) {
	e.text = nil
	for err == nil && len(e.text) == 0 {
		e.line, err = l.next()
		if !e.tooLong() {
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
func nextRow(l *lines, h *Header, e *entry) (err error) {
	e.header = h
	for {
		e.line, err = l.next()
		if err != nil {
			return err
		}
		e.text = bytes.Clone(e.text)
		var below []line // the further lines that a quoted cell takes in
		e.cells, e.flaw = splitRow(e.cells[:0], string(e.text), h.Separator, func() (string, error) {
			var more line
			more, err = l.next()
			if err == nil {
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
		case filled(e.cells) > 0 && !slices.Equal(e.cells, h.Names): // joined files repeat the header
			e.flaw = h.checkWidth(e.cells)
			return nil
		}
	}
}
