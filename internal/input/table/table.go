// Package table is the one reader of users' files of records: CSV, TSV, xlsx,
// JSON Lines and JSON arrays, as people and programs save them. What could mean
// two things is refused, never guessed.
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

var errGivenUp = errors.New("the problems are noted")

// Read visits each row of r that is not empty, for a caller that takes all of
// them or none. It adds what is wrong to problems, and gives up when they reach
// their cap. A row is valid only during its visit.
func (f Format) Read(r io.Reader, problems *Problems, visit func(*Row)) {
	row, count := &Row{problems: problems}, 0
	check := func(h *Header) error {
		h.places = f.placesOf(h.Names)
		row.header, row.Line, row.refused = *h, h.Line, false
		if h.check(f.Columns, row.Refuse); row.refused {
			return errGivenUp
		}
		return nil
	}
	_, err := Reader{CodePage: f.CodePage, Fit: f.fit}.each(r, func(best *Header) error {
		problems.sheet = best.Sheet
		switch {
		case best.Blank:
			return failure{line: 1, error: fmt.Errorf("the file is empty; it needs a header with %s", required(f.Columns))}
		case best.Known == 0:
			return failure{line: 1, error: fmt.Errorf("no header in the first %d lines; it needs the columns %s", maxHeaderLine, required(f.Columns))}
		}
		return check(best)
	}, func(e *entry) error {
		entry := *e
		if row.refused = false; e.header == nil {
			if entry.flaw = rowOf(&entry); entry.flaw == nil && check(entry.header) != nil {
				return errGivenUp
			}
		}
		if row.Line, row.cells, count = e.number, entry.cells, count+1; count > f.MaxRows {
			return failure{e.sheet, e.number, fmt.Errorf("more than %d rows; split the file", f.MaxRows)}
		}
		if entry.flaw != nil {
			row.Refuse("", entry.flaw)
		} else if row.checkFilled(f.Columns); !row.refused {
			visit(row)
		}
		if problems.full() {
			return errGivenUp
		}
		return nil
	})
	if errors.Is(err, ErrNoSheet) {
		err = failure{line: 1, error: fmt.Errorf("%w with %s", err, required(f.Columns))}
	}
	if failed, ok := errors.AsType[failure](err); ok {
		problems.sheet = failed.sheet
		problems.Add(failed.line, "", failed.error)
	}
	problems.sheet = ""
	row.marks.check(problems)
}

// checkFilled refuses a row that may not be data.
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
		if value, err = parse(text); err != nil {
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
