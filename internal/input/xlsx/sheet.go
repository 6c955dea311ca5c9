package xlsx

import (
	"bytes"
	"errors"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The size of a sheet, and a bound on one row's text.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
	maxRowSize = 4 << 20
)

var (
	errOutOfPlace = errors.New("a row or cell out of place")
	errLongRow    = overLimit("a row of over %d MiB", maxRowSize>>20)
)

// CSV returns a sheet as tab-separated text, whose line numbers are its row numbers.
func (w *Workbook) CSV(sheet Sheet) (io.Reader, error) {
	part, err := w.archive.Open(sheet.part) // it holds nothing that needs closing
	if err != nil {
		return nil, damaged(err)
	}
	return &sheetReader{Workbook: w, parser: newParser(part)}, nil
}

type sheetReader struct {
	*Workbook
	parser *parser
	ready  bytes.Buffer // whole rows

	row, column int // those written so far
	cell        cell
}

type cell struct {
	kind    string // "n" or "" for a number, "s" for a shared string, "b" for a boolean, "str" for a formula's text
	style   int
	formula bool
	value   []byte
}

func (r *sheetReader) Read(p []byte) (int, error) {
	if r.ready.Len() == 0 {
		if err := r.readRow(); err != nil {
			return 0, err
		}
	}
	return r.ready.Read(p)
}

// readRow puts the next row into ready. It returns io.EOF after the last.
func (r *sheetReader) readRow() error {
	for {
		e, err := r.parser.next()
		if errors.Is(err, io.EOF) {
			return io.EOF
		}
		if err == nil {
			err = r.follow(e)
		}
		if r.ready.Len()+len(r.cell.value) > maxRowSize {
			err = errLongRow
		}
		if err != nil {
			return damaged(err)
		}
		if e.end == "row" {
			return nil
		}
	}
}

// follow writes the text that an event stands for. In a sheet's XML, <c> is a cell and <f> its
// formula. The attribute r is the place of a row or a cell, s is a cell's style, and t its kind.
func (r *sheetReader) follow(e event) (err error) {
	r.cell.value = append(r.cell.value, e.text...)
	switch e.start.Name.Local {
	case "row":
		if number, err := strconv.Atoi(e.attribute("r")); err == nil {
			return r.skipTo(&r.row, number-1, maxRows, "\n")
		}
	case "c":
		style, _ := strconv.Atoi(e.attribute("s")) // by default 0
		r.cell = cell{kind: e.attribute("t"), style: style, value: r.cell.value[:0]}
		if place := e.attribute("r"); place != "" {
			return r.skipTo(&r.column, columnOf(place), maxColumns, "\t")
		}
	case "f":
		r.cell.formula = true
	}
	switch e.end {
	case "c":
		var text string
		text, err = r.cellText()
		r.ready.WriteString(`"` + quoting.Replace(text) + "\"\t")
		r.column++
	case "row":
		r.ready.WriteByte('\n')
		r.row++
		r.column = 0
	}
	return err
}

var quoting = strings.NewReplacer(`"`, `""`, "\r", " ", "\n", " ", "_x000D_", "")

// skipTo writes the rows or cells that the sheet leaves out because they are empty.
func (r *sheetReader) skipTo(at *int, next, limit int, filler string) error {
	if next < *at || next >= limit {
		return errOutOfPlace
	}
	r.ready.WriteString(strings.Repeat(filler, next-*at))
	*at = next
	return nil
}

// columnOf returns the column of a place such as AB12, counted from 0.
func columnOf(place string) (column int) {
	for i := 0; i < min(len(place), 4) && 'A' <= place[i] && place[i] <= 'Z'; i++ {
		column = column*26 + int(place[i]-'A') + 1
	}
	return column - 1
}

func (r *sheetReader) cellText() (string, error) {
	c := r.cell
	value := string(c.value)
	switch {
	case value == "" && c.formula && c.kind != "str":
		return "#NOT CALCULATED", nil // an empty cell would mean a default
	case value == "":
		return "", nil
	case c.kind == "s":
		i, err := strconv.Atoi(value)
		if err != nil {
			return "", err
		}
		return r.sharedString(i)
	case c.kind == "b":
		return strconv.FormatBool(value == "1"), nil
	case c.kind != "" && c.kind != "n":
		return value, nil
	}
	number, err := strconv.ParseFloat(value, 64)
	hasDateStyle := c.style >= 0 && c.style < len(r.isDate) && r.isDate[c.style]
	if hasDateStyle && number >= 1 && number < lastDay {
		return r.dateText(number), err
	}
	return numberText(number), err
}

// numberText gives the 15 digits that a spreadsheet keeps. A number with more
// has lost some, and is written so that whoever reads it refuses it.
func numberText(number float64) string {
	rounded := strconv.FormatFloat(number, 'E', 14, 64)
	if !(math.Abs(number) < 1e15) { // written so, it catches NaN too
		return rounded
	}
	number, _ = strconv.ParseFloat(rounded, 64)
	return strconv.FormatFloat(number, 'f', -1, 64)
}

// lastDay is the serial number of 1 January 10000.
const lastDay = 2_958_466

// dateText writes a serial number, which counts days and their fractions, as a date and a time.
func (w *Workbook) dateText(serial float64) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if w.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	sinceEpoch := int64(math.Round(serial * 24 * 60 * 60 * 1000)) // in milliseconds
	return time.UnixMilli(epoch.UnixMilli() + sinceEpoch).UTC().Format("2006-01-02 15:04:05.000")
}

// literals matches the parts of a format's code whose letters mean no date: quoted text, [Red], and escapes.
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// showsDate reports whether a number format, built in or with a code, is that of a date.
func showsDate(id int, code string) bool {
	if code != "" {
		return strings.ContainsAny(literals.ReplaceAllString(code, ""), "ydYDhH")
	}
	// These are the ids of the built-in formats of dates and times.
	return (14 <= id && id <= 22) || (27 <= id && id <= 36) || (45 <= id && id <= 47) || (50 <= id && id <= 58)
}
