package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

// Object is a row of a table as a JSON object, or a value of a JSON file as it
// stands. Text is valid only during its visit.
type Object struct {
	Sheet string // of a workbook that has several
	Line  int
	Text  []byte
	// Flaw is set, and Text is the line as it stands, if a row does not split into the header's cells.
	Flaw error
}

// Objects visits everything in r that is not blank, for a caller that judges
// each on its own. Its error is one of the whole file, and names the line.
func (f Format) Objects(r io.Reader, visit func(Object) error) error {
	var text []byte
	return f.each(r, func(best *header) error {
		if best.isMeant() && !best.complete {
			return failure{line: best.line, error: fmt.Errorf("the header needs %s", required(f.Columns))}
		}
		return nil
	}, func(e *entry) error {
		if e.header == nil || e.flaw != nil {
			return visit(Object{e.sheet, e.number, e.text, e.flaw})
		}
		text = appendObject(text[:0], e.header.names, e.cells)
		return visit(Object{e.sheet, e.number, text, nil})
	})
}

func appendObject(b []byte, names, cells []string) []byte {
	b = append(b, '{')
	for i, cell := range cells[:min(len(cells), len(names))] {
		if isAbsent(cell) {
			continue
		}
		if len(b) > 1 {
			b = append(b, ',')
		}
		b = AppendString(append(AppendString(b, names[i]), ':'), cell)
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
func (f Format) rowOf(e *entry) error {
	if e.tooLong() {
		return errLongRow
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(e.text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	if token, err := decoder.ReadToken(); err != nil || token.Kind() != '{' {
		return errNotObject
	}
	var members []string
	for decoder.PeekKind() != '}' {
		raw, err := decoder.ReadValue()
		if err != nil {
			return errNotObject
		}
		text := []byte(raw)
		if raw.Kind() == '"' {
			if text, err = jsontext.AppendUnquote(nil, raw); err != nil {
				text = []byte{0xff} // which no cell may hold
			}
		}
		members = append(members, trim(string(text)))
	}
	if _, err := decoder.ReadToken(); err != nil || int(decoder.InputOffset()) != len(bytes.TrimSpace(e.text)) {
		return errNotObject
	}
	var names []string
	for e.cells = e.cells[:0]; len(members) > 1; members = members[2:] {
		names, e.cells = append(names, members[0]), append(e.cells, members[1])
	}
	e.header = new(f.headerOf(e.number, "", names))
	return nil
}
