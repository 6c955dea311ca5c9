// Package table reads CSV files with a header, as people and spreadsheets save
// them. What could mean two things is refused, never guessed.
package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

const maxCellSize = 1 << 10

// Format describes a kind of table. Columns that it does not name are ignored.
type Format struct {
	Columns []Column
	MaxRows int
}

// Row is the row being read. Its cells are read with [Cell] and [Optional].
type Row struct {
	Line int // where it starts

	header   header
	cells    []string
	problems *Problems
	refused  bool
	marks    decimalMarks // of all rows so far
}

// Read visits each row of r that is not empty, and adds what is wrong to
// problems. It gives up when they reach their cap. A row is valid only during
// its visit.
func (f Format) Read(r io.Reader, problems *Problems, visit func(*Row)) {
	lines := newLines(r)
	header, err := findHeader(lines, f.Columns)
	switch {
	case err != nil:
		problems.Add(lines.number, "", err)
		return
	case lines.size == 0:
		problems.Add(1, "", fmt.Errorf("the file is empty; it needs a header with %s", required(f.Columns)))
		return
	case len(header.places) == 0:
		problems.Add(1, "", fmt.Errorf("no header in the first %d lines; save the file as CSV, with the columns %s",
			maxHeaderLine, required(f.Columns)))
		return
	}
	row := &Row{Line: header.line, header: header, problems: problems}
	if header.check(f.Columns, row.Refuse); row.refused {
		return
	}
	for count := 0; !problems.full() && row.next(lines); {
		if count++; count > f.MaxRows {
			row.Refuse("", fmt.Errorf("more than %d rows; split the file", f.MaxRows))
			return
		}
		if row.checkShape(f.Columns); !row.refused {
			visit(row)
		}
	}
	row.marks.check(problems)
}

// next moves to the next row that has data, and reports whether there is one.
func (r *Row) next(lines *lines) bool {
	for {
		line, err := lines.next()
		r.Line, r.refused = lines.number, false
		if err == nil {
			r.cells, err = splitRow(r.cells[:0], line, r.header.separator, lines.next)
		}
		switch {
		case errors.Is(err, io.EOF):
			return false
		case err != nil:
			// Where the next row starts is now unknown.
			r.Refuse("", err)
			return false
		case filled(r.cells) > 0 && !slices.Equal(r.cells, r.header.names): // joined files repeat the header
			return true
		}
	}
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

// checkShape refuses a row that may not be data, or whose cells may not be
// under their own headings.
func (r *Row) checkShape(columns []Column) {
	names := r.header.names
	if filled(r.cells) > filled(names) || len(r.cells) > len(names) && r.maySplitNumber() {
		r.Refuse("", fmt.Errorf("more cells than the header has names; name every column, and quote any cell that holds %q", r.header.separator))
		return
	}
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

// maySplitNumber reports whether two cells could be one number with an unquoted comma.
func (r *Row) maySplitNumber() bool {
	for i := 1; i < len(r.cells) && r.header.separator == ","; i++ {
		if isDigits(plain(r.cells[i-1])) && isDigits(plain(strings.Replace(r.cells[i], ".", "", 1))) {
			return true
		}
	}
	return false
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
		err = errors.New("not UTF-8; save the file as CSV UTF-8")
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
	if text := r.text(column); text == "" || text == "NULL" || text == "null" {
		return absent
	}
	return Cell(r, column, parse)
}
