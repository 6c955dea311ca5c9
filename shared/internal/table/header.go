package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// maxHeaderLine is how far down the header may stand.
const maxHeaderLine = 50

// Column is a column that a table may have.
type Column struct {
	Name     string
	Optional bool
	// Lookalikes are other names that people give the column. A file that uses
	// one is refused, as is one that misspells the name.
	Lookalikes []string
}

// header is a line read as the names of columns.
type header struct {
	line      int
	separator string
	names     []string
	places    map[string]int // of the known columns
}

// findHeader reads up to the first line that names every required column. Failing
// that, it returns the line that names the most, which has no places if none does.
func findHeader(l *lines, columns []Column) (best header, err error) {
	noMore := func() (string, error) { return "", io.EOF }
	for l.number < maxHeaderLine {
		line, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return best, err
		}
		// This passes over a "sep=" line as it does a title: the header shows the separator.
		for _, separator := range []string{",", ";", "\t", "|"} {
			names, _ := splitRow(nil, line, separator, noMore) // a line that does not split has no names
			h := header{l.number, separator, names, map[string]int{}}
			for _, column := range columns {
				if i := slices.IndexFunc(names, column.isNamed); i >= 0 {
					h.places[column.Name] = i
				}
			}
			if !slices.ContainsFunc(columns, func(c Column) bool { return !c.Optional && !h.has(c) }) {
				return h, nil
			}
			if len(h.places) > len(best.places) {
				best = h
			}
		}
	}
	return best, nil
}

func (h header) has(c Column) bool {
	_, ok := h.places[c.Name]
	return ok
}

// check refuses a header that lacks a column, repeats one or seems to misspell one.
func (h header) check(columns []Column, refuse func(column string, err error)) {
	for _, column := range columns {
		if h.has(column) {
			if slices.ContainsFunc(h.names[h.places[column.Name]+1:], column.isNamed) {
				refuse(column.Name, errors.New("two columns have this name; remove one"))
			}
			continue
		}
		i := slices.IndexFunc(h.names, func(name string) bool {
			return column.resembles(name) && !slices.ContainsFunc(columns, func(c Column) bool { return c.isNamed(name) })
		})
		switch {
		case i >= 0:
			refuse(column.Name, fmt.Errorf("no such column, but %s looks like it; name that %s, or something unlike it",
				show(h.names[i]), column.Name))
		case !column.Optional:
			refuse(column.Name, fmt.Errorf("no such column; the header needs %s", required(columns)))
		}
	}
}

func required(columns []Column) string {
	var names []string
	for _, column := range columns {
		if !column.Optional {
			names = append(names, column.Name)
		}
	}
	return strings.Join(names, ", ")
}

func (c Column) isNamed(name string) bool { return fold(name) == fold(c.Name) }

func (c Column) resembles(name string) bool {
	name, own := fold(name), fold(c.Name)
	if slices.ContainsFunc(c.Lookalikes, func(other string) bool { return fold(other) == name }) {
		return true
	}
	// Too many unrelated words are near a short name, or contain it.
	if len(own) < 6 {
		return withinEdits(name, own, 1)
	}
	return withinEdits(name, own, 2) || strings.Contains(name, own)
}

// withinEdits reports whether at most n bytes added, dropped, changed or
// swapped with the next turn a into b.
func withinEdits(a, b string, n int) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if a == "" || b == "" || n == 0 {
		return len(a)+len(b) <= n
	}
	swapped := len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0]
	return swapped && withinEdits(a[2:], b[2:], n-1) ||
		withinEdits(a[1:], b[1:], n-1) || withinEdits(a[1:], b, n-1) || withinEdits(a, b[1:], n-1)
}

// fold drops the letter case of a name, and what joins its words.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == '.' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, name)
}
