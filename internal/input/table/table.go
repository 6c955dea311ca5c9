// Package table is the one reader of users' files of records: CSV, TSV, xlsx,
// JSON Lines and JSON arrays, as people and programs save them. What could mean
// two things is refused, never guessed. Pricing tables are read whole, with
// [Format.Read]. Receipts and submissions are judged one by one, with [Reader.Objects].
package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

const maxCellSize = 1 << 10

// ErrNotUTF8 is the refusal of text in an unknown code page.
var ErrNotUTF8 = errors.New("not UTF-8; save the file as UTF-8, or name its code page with --encoding, such as windows-1256")

// Format describes a kind of table. Columns that it does not name are ignored.
type Format struct {
	Columns []Column
	// MaxRows bounds what [Format.Read] takes.
	MaxRows int
	// CodePage, if set, is that of text that is not UTF-8.
	CodePage encoding.Encoding
}

// Row is the row being read. Its cells are read with [Cell] and [Optional].
type Row struct {
	Line int // where it starts

	header   Header
	cells    []string
	problems *Problems
	refused  bool
	marks    decimalMarks // of all rows so far
}

// errGivenUp stops the reading of a file whose problems are noted already.
var errGivenUp = errors.New("the problems are noted")

// Read visits each row of r that is not empty, for a caller that takes all of
// them or none. It adds what is wrong to problems, and gives up when they reach
// their cap. A row is valid only during its visit.
func (f Format) Read(r io.Reader, problems *Problems, visit func(*Row)) {
	t := reading{Format: f, row: &Row{problems: problems}, visit: visit}
	reader := Reader{CodePage: f.CodePage, Fit: f.fit}
	_, err := reader.each(r, t.takeHeader, t.takeEntry)
	if errors.Is(err, ErrNoSheet) {
		err = failure{line: 1, error: fmt.Errorf("%w with %s", err, required(f.Columns))}
	}
	if failed, ok := errors.AsType[failure](err); ok {
		problems.sheet = failed.sheet
		problems.Add(failed.line, "", failed.error)
	}
	problems.sheet = ""
	t.row.marks.check(problems)
}

// reading is one call of [Format.Read].
type reading struct {
	Format
	row   *Row // the same one is used for every row
	count int  // of the rows so far
	visit func(*Row)
}

// takeHeader takes the header of a file or a sheet, or the line that comes nearest to one.
func (t *reading) takeHeader(best *Header) error {
	t.row.problems.sheet = best.Sheet
	switch {
	case best.Blank:
		return failure{line: 1, error: fmt.Errorf("the file is empty; it needs a header with %s", required(t.Columns))}
	case best.Known == 0:
		err := fmt.Errorf("no header in the first %d lines; it needs the columns %s", maxHeaderLine, required(t.Columns))
		return failure{line: 1, error: err}
	}
	return t.useHeader(best)
}

// useHeader makes h the header of the rows that follow. It gives up if h is refused.
func (t *reading) useHeader(h *Header) error {
	h.places = t.placesOf(h.Names)
	t.row.header = *h
	t.row.Line = h.Line
	t.row.refused = false
	h.check(t.Columns, t.row.Refuse)
	if t.row.refused {
		return errGivenUp
	}
	return nil
}

// takeEntry visits a row or a JSON object, or notes why it cannot.
func (t *reading) takeEntry(next *entry) error {
	e := *next // rowOf changes it, and the reader uses its own again
	row := t.row
	row.refused = false
	if e.header == nil { // a JSON object, whose names are its own header
		e.flaw = rowOf(&e)
		if e.flaw == nil {
			if err := t.useHeader(e.header); err != nil {
				return err
			}
		}
	}
	row.Line = e.number
	row.cells = e.cells
	t.count++
	if t.count > t.MaxRows {
		return failure{e.sheet, e.number, fmt.Errorf("more than %d rows; split the file", t.MaxRows)}
	}
	if e.flaw != nil {
		row.Refuse("", e.flaw)
	} else {
		row.checkFilled(t.Columns)
	}
	if !row.refused {
		t.visit(row)
	}
	if row.problems.full() {
		return errGivenUp
	}
	return nil
}

// checkFilled refuses a row in which two or more required cells are empty. It may be a total or a note, and not data.
func (r *Row) checkFilled(columns []Column) {
	var empty []string
	for _, column := range columns {
		if !column.Optional && r.text(column.Name) == "" {
			empty = append(empty, column.Name)
		}
	}
	if len(empty) > 1 {
		r.Refuse(strings.Join(empty, ", "), errors.New("empty; fill them in, or remove the row if it holds a total, units or a note"))
	}
}

// Refuse notes a problem with the row.
func (r *Row) Refuse(column string, err error) {
	r.refused = true
	r.problems.Add(r.Line, column, err)
}

// Refused reports whether the row has a problem, so that its values are not to be used.
func (r *Row) Refused() bool { return r.refused }

func (r *Row) text(column string) string {
	if i, ok := r.header.places[column]; ok && i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// Cell parses a cell that must have a value. If it cannot, it refuses the row.
func Cell[T any](r *Row, column string, parse func(string) (T, error)) (value T) {
	var err error
	switch text := r.text(column); {
	case text == "":
		err = errors.New("empty; fill it in")
	case len(text) > maxCellSize:
		err = fmt.Errorf("over %d bytes; shorten it", maxCellSize)
	case !utf8.ValidString(text):
		err = ErrNotUTF8
	default:
		r.marks.at = place{r.Line, column}
		value, err = parse(text)
		if err != nil {
			err = fmt.Errorf("%s is %w", show(text), err)
		}
	}
	if err != nil {
		r.Refuse(column, err)
	}
	return value
}

// Optional is like [Cell], but returns absent for a missing column, an empty
// cell, or the NULL of a database's export.
func Optional[T any](r *Row, column string, parse func(string) (T, error), absent T) T {
	if isAbsent(r.text(column)) {
		return absent
	}
	return Cell(r, column, parse)
}

func isAbsent(cell string) bool {
	return cell == "" || cell == "NULL" || cell == "null" || cell == `\N`
}
