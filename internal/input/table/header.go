package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
)

// maxHeaderLine is how far down the header may stand.
const maxHeaderLine = 50

// Column is a column that a table may have.
type Column struct {
	Name     string
	Optional bool
	Aliases  []string
	// Lookalikes are other names that people give the column. A file that uses
	// one is refused, as is one that misspells the name.
	Lookalikes []string
}

// Fit is how well a line does as a header.
type Fit struct {
	Known    int  // how many of its names are those of known columns
	Complete bool // whether it has every column that is needed
}

// Header is a line read as the names of columns.
type Header struct {
	Sheet     string // of a workbook that has several
	Line      int
	Separator string
	Names     []string
	Fit
	// Blank is set if the file has no text at all.
	Blank bool

	places map[string]int // of the columns of a [Format]
}

// layout is what the first lines of a text show it to be.
type layout int

const (
	neither   layout = iota
	delimited        // a table with a complete header
	oneALine         // JSON Lines, or a log
)

// findHeader reads up to the first line that names every needed column. If
// there is none it puts the lines back, and returns the one that comes nearest.
func (r Reader) findHeader(l *lines) (best Header, _ layout, err error) {
	var above []line
	for len(above) < maxHeaderLine {
		next, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return best, neither, failure{line: next.number, error: err}
		}
		above = append(above, line{next.number, bytes.Clone(next.text)})
		isJSON := bytes.HasPrefix(bytes.TrimSpace(next.text), []byte("{"))
		if isJSON || r.IsLogLine != nil && r.IsLogLine(next.text) {
			l.again = above
			return best, oneALine, nil
		}
		// This passes over a "sep=" line as it does a title: the header shows the separator.
		h := r.HeaderOf(next.number, next.text)
		if h.Complete {
			return h, delimited, nil
		}
		if h.isNearerThan(best) {
			best = h
		}
	}
	l.again = above
	return best, neither, nil
}

// HeaderOf reads one line as a header, with the separator that suits it best.
func (r Reader) HeaderOf(number int, text []byte) (best Header) {
	for _, separator := range []string{",", ";", "\t", "|"} {
		names, _ := splitRow(nil, string(text), separator, noMoreLines) // a line that does not split has no names
		h := Header{Line: number, Separator: separator, Names: names, Fit: r.Fit(names)}
		if h.Complete {
			return h
		}
		if h.isNearerThan(best) {
			best = h
		}
	}
	return best
}

func noMoreLines() (string, error) { return "", io.EOF }

func (h Header) isNearerThan(other Header) bool {
	if h.Known != other.Known {
		return h.Known > other.Known
	}
	return h.Words() > other.Words()
}

// Words counts the names that have a letter and no digit. A header has more of them than a row of data has.
func (h Header) Words() (count int) {
	for _, name := range h.Names {
		if strings.ContainsFunc(name, unicode.IsLetter) && !strings.ContainsFunc(name, unicode.IsDigit) {
			count++
		}
	}
	return count
}

// IsMeant reports whether a line names so many columns that it is meant as the
// header, and is not a title such as "Operator id, AWCC".
func (h Header) IsMeant() bool { return h.Complete || h.Known >= 2 }

// placesOf returns where each of the format's columns stands among names.
func (f Format) placesOf(names []string) map[string]int {
	places := map[string]int{}
	for _, column := range f.Columns {
		if i := slices.IndexFunc(names, column.isNamed); i >= 0 {
			places[column.Name] = i
		}
	}
	return places
}

func (f Format) fit(names []string) Fit {
	h := Header{places: f.placesOf(names)}
	lacking := slices.ContainsFunc(f.Columns, func(c Column) bool { return !c.Optional && !h.has(c) })
	return Fit{Known: len(h.places), Complete: len(h.places) >= 2 && !lacking}
}

// checkWidth refuses a row whose cells may not be under their own headings.
func (h Header) checkWidth(cells []string) error {
	// An unquoted 1,234 pushes the cells after it to the right, even if the last of them is empty.
	mayBeShifted := len(cells) > len(h.Names) && h.Separator == "," && maySplitNumber(cells)
	if filled(cells) > filled(h.Names) || mayBeShifted {
		return fmt.Errorf("more cells than the header has names; name every column, and quote any cell that holds %q", h.Separator)
	}
	return nil
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

// maySplitNumber reports whether two cells could be one number with an unquoted comma.
func maySplitNumber(cells []string) bool {
	for i := 1; i < len(cells); i++ {
		if !usertext.IsDigits(Plain(cells[i-1])) {
			continue
		}
		withoutPoint := strings.Replace(cells[i], ".", "", 1)
		if usertext.IsDigits(Plain(withoutPoint)) {
			return true
		}
	}
	return false
}

func (h Header) has(c Column) bool {
	_, ok := h.places[c.Name]
	return ok
}

// check refuses a header that lacks a column, repeats one or seems to misspell one.
func (h Header) check(columns []Column, refuse func(column string, err error)) {
	for _, column := range columns {
		if h.has(column) {
			later := h.Names[h.places[column.Name]+1:]
			if slices.ContainsFunc(later, column.isNamed) {
				refuse(column.Name, errors.New("two columns have this name; remove one"))
			}
			continue
		}
		i := slices.IndexFunc(h.Names, func(name string) bool {
			return column.resembles(name) && !slices.ContainsFunc(columns, func(c Column) bool { return c.isNamed(name) })
		})
		switch {
		case i >= 0:
			refuse(column.Name, fmt.Errorf("no such column, but %s looks like it; name that %s, or something unlike it",
				show(h.Names[i]), column.Name))
		case !column.Optional:
			refuse(column.Name, fmt.Errorf("no such column; the header needs %s", required(columns)))
		}
	}
}

// required lists the names of the columns that are not optional, for a message.
func required(columns []Column) string {
	var names []string
	for _, column := range columns {
		if !column.Optional {
			names = append(names, column.Name)
		}
	}
	return strings.Join(names, ", ")
}

func (c Column) isNamed(name string) bool {
	name = fold(name)
	return name == fold(c.Name) || slices.ContainsFunc(c.Aliases, func(alias string) bool { return fold(alias) == name })
}

// resembles reports whether name is a lookalike of the column's name, or seems to misspell it.
func (c Column) resembles(name string) bool {
	name = fold(name)
	if slices.ContainsFunc(c.Lookalikes, func(other string) bool { return fold(other) == name }) {
		return true
	}
	own := fold(c.Name)
	// Too many unrelated words are near a short name, or contain it.
	if len(own) < 6 {
		return WithinEdits(name, own, 1)
	}
	return WithinEdits(name, own, 2) || strings.Contains(name, own)
}

// WithinEdits reports whether at most n bytes added, dropped, changed or
// swapped with the next turn a into b.
func WithinEdits(a, b string, n int) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if a == "" || b == "" || n == 0 {
		return len(a)+len(b) <= n
	}
	swapped := len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0]
	return swapped && WithinEdits(a[2:], b[2:], n-1) ||
		WithinEdits(a[1:], b[1:], n-1) || WithinEdits(a[1:], b, n-1) || WithinEdits(a, b[1:], n-1)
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
