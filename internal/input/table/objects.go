package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding"
)

// Reader reads a file whose rows or objects are each judged on their own.
type Reader struct {
	// CodePage, if set, is that of text that is not UTF-8.
	CodePage encoding.Encoding
	// Fit judges a line as a header.
	Fit func(names []string) Fit
	// IsLogLine, if set, knows the lines of a log. A text that has one has no header, and is read a line at a time.
	IsLogLine func(line []byte) bool
	// Documents reads JSON as documents one after another, however they are laid out.
	// One that has a list at the path List stands for that list's items.
	Documents bool
	List      []string
}

// Object is a row of a table, a value of a JSON file or a line of a log. It is valid only during its visit.
type Object struct {
	Sheet string // of a workbook that has several
	Line  int
	Text  []byte // as it stands in the file
	// Cells are set for a row, and are no more than the header's names. A database's NULL is empty.
	Cells []string
	// Flaw is set if a row does not split into the header's cells.
	Flaw error
	// Envelope is set for what a document holds beside its list. It comes after the list's items.
	Envelope bool
}

// Objects visits everything in text that is not blank. Its error is one of the
// whole file, and names the line.
//
// It hands onHeader a table's header or, for text that is neither a table nor JSON,
// the line that comes nearest to one. If that returns nil, such text is visited a line at a time.
func (r Reader) Objects(text io.Reader, onHeader func(Header) error, visit func(Object) error) error {
	onHeaderCopy := func(h *Header) error { return onHeader(*h) }
	nearest, err := r.each(text, onHeaderCopy, func(e *entry) error {
		object := Object{Sheet: e.sheet, Line: e.number, Text: e.text, Flaw: e.flaw, Envelope: e.envelope}
		if e.header != nil && e.flaw == nil {
			object.Cells = e.header.valuesOf(e.cells)
		}
		return visit(object)
	})
	if errors.Is(err, ErrNoSheet) {
		return cmp.Or(onHeader(nearest), err)
	}
	return err
}

// Row reads one line under the header. It reports false for an empty row, and for the header again.
func (h Header) Row(number int, text []byte) (Object, bool) {
	object := Object{Line: number, Text: text}
	cells, err := splitRow(nil, string(text), h.Separator, noMoreLines)
	if err == nil && (filled(cells) == 0 || slices.Equal(cells, h.Names)) {
		return object, false
	}
	object.Flaw = cmp.Or(err, h.checkWidth(cells))
	if object.Flaw == nil {
		object.Cells = h.valuesOf(cells)
	}
	return object, true
}

// valuesOf drops the cells past the header's names, and empties each NULL. It changes cells in place.
func (h Header) valuesOf(cells []string) []string {
	cells = cells[:min(len(cells), len(h.Names))]
	for i, cell := range cells {
		if isAbsent(cell) {
			cells[i] = ""
		}
	}
	return cells
}

// AppendObject appends a row's cells as a JSON object, without the empty ones.
func (h Header) AppendObject(b []byte, cells []string) []byte {
	b = append(b, '{')
	start := len(b)
	for i, cell := range cells {
		if cell == "" {
			continue
		}
		if len(b) > start {
			b = append(b, ',')
		}
		b = AppendString(b, h.Names[i])
		b = append(b, ':')
		b = AppendString(b, cell)
	}
	return append(b, '}')
}

// AppendString appends text as a JSON string. Bytes that are not UTF-8 stay as
// they are, to be refused: a JSON library would replace them with valid text.
func AppendString(b []byte, text string) []byte {
	b = append(b, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}

var errNotObject = errors.New("not a JSON object of plain values; write one for each row")

// rowOf turns a JSON object into a row that has its own header.
func rowOf(e *entry) error {
	if e.tooLong() {
		return errLongRow
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(e.text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	if token, err := decoder.ReadToken(); err != nil || token.Kind() != '{' {
		return errNotObject
	}
	var members []string // names and values in turn
	for decoder.PeekKind() != '}' {
		raw, err := decoder.ReadValue()
		if err != nil {
			return errNotObject
		}
		text := []byte(raw)
		if raw.Kind() == '"' {
			text, err = jsontext.AppendUnquote(nil, raw)
			if err != nil {
				text = []byte{0xff} // not UTF-8, so the cell is refused if it is read
			}
		}
		members = append(members, trim(string(text)))
	}
	if _, err := decoder.ReadToken(); err != nil || int(decoder.InputOffset()) != len(bytes.TrimSpace(e.text)) {
		return errNotObject
	}
	var names []string
	e.cells = e.cells[:0]
	for i := 0; i+1 < len(members); i += 2 {
		names = append(names, members[i])
		e.cells = append(e.cells, members[i+1])
	}
	e.header = &Header{Line: e.number, Names: names}
	return nil
}
