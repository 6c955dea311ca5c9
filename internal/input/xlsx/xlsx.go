// Package xlsx reads the sheets of a workbook as streams of CSV, in bounded memory
// and without writing to disk. Package textfile calls it.
//
// The libraries for this unpack large sheets to disk in clear, or set no bound
// on memory, and show numbers as the sheet formats them: 9.37E+10.
package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"slices"
	"strings"
)

const (
	// maxStrings bounds the one part that must be held: the text that cells share.
	maxStrings   = 48 << 20
	maxIndexSize = 8 << 20
	maxTokenSize = 1 << 20
	// maxDirectorySize bounds the zip archive's list of parts.
	maxDirectorySize = 4 << 20
)

var errNotWorkbook = errors.New("a zip archive, but no xlsx workbook; unpack it, or save the sheet as xlsx or CSV")

// limitError refuses a workbook that may be sound.
type limitError struct{ error }

func overLimit(what string, limit int) error {
	return limitError{fmt.Errorf("the workbook has "+what+"; save the sheet as CSV", limit)}
}

// damaged returns the error to show for a workbook that could not be read. It does not
// wrap err, which may be io.EOF: no caller may take a cut workbook for one that ended.
func damaged(err error) error {
	if over, ok := errors.AsType[limitError](err); ok {
		return over
	}
	return errors.New("the xlsx workbook is cut short or damaged; save it again, or as CSV")
}

// Workbook is an open workbook.
type Workbook struct {
	// Sheets are those that a person who opens it sees.
	Sheets []Sheet

	archive  *zip.Reader
	from1904 bool     // dates count from 1904, and not from 1900
	isDate   []bool   // by style
	text     []byte   // the shared strings, joined
	ends     []uint32 // where each of them ends in text
}

// Sheet is one sheet of a workbook.
type Sheet struct{ Name, part string }

// Open reads a workbook's index and shared text.
func Open(r io.ReaderAt, size int64) (*Workbook, error) {
	file := &rationed{r, maxDirectorySize}
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, damaged(err)
	}
	file.left = math.MaxInt64 // the list has been read
	w := &Workbook{archive: archive}
	err = w.readIndex()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errNotWorkbook
	}
	if err != nil {
		return nil, damaged(err)
	}
	for _, readOptional := range []func() error{w.readStyles, w.readStrings} {
		if err := readOptional(); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, damaged(err)
		}
	}
	return w, nil
}

// rationed is a file of which only so many bytes may be read. It bounds the
// archive's list of parts, which package zip would hold at any length.
type rationed struct {
	file io.ReaderAt
	left int64
}

func (r *rationed) ReadAt(p []byte, offset int64) (int, error) {
	r.left -= int64(len(p))
	if r.left < 0 {
		return 0, overLimit("a list of parts of over %d MiB", maxDirectorySize>>20)
	}
	return r.file.ReadAt(p, offset)
}

// decodePart reads the whole of a small XML part, such as the list of sheets.
func decodePart[T any](w *Workbook, name string, into *T) error {
	part, err := w.archive.Open(name)
	if err != nil {
		return err
	}
	text := &io.LimitedReader{R: part, N: maxIndexSize}
	err = xml.NewTokenDecoder(newParser(text)).Decode(into)
	if err != nil && text.N == 0 {
		err = overLimit("over %d MiB of styles, names or links", maxIndexSize>>20)
	}
	return errors.Join(err, part.Close())
}

// readIndex finds the visible sheets. Its error matches [fs.ErrNotExist] if the archive has none.
func (w *Workbook) readIndex() error {
	var index struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	indexErr := decodePart(w, "xl/workbook.xml", &index)
	linksErr := decodePart(w, "xl/_rels/workbook.xml.rels", &links)
	if err := errors.Join(indexErr, linksErr); err != nil {
		return err
	}
	parts := map[string]string{}
	for _, link := range links.All {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		parts[link.ID] = part
	}
	w.from1904 = index.Properties.From1904
	for _, sheet := range index.Sheets {
		if sheet.State == "" || sheet.State == "visible" {
			w.Sheets = append(w.Sheets, Sheet{sheet.Name, parts[sheet.ID]})
		}
	}
	if len(w.Sheets) == 0 {
		return fs.ErrNotExist
	}
	return nil
}

// readStyles notes which styles show a number as a date. Nothing else tells a date from a number.
func (w *Workbook) readStyles() error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	err := decodePart(w, "xl/styles.xml", &styles)
	codes := map[int]string{}
	for _, custom := range styles.Custom {
		codes[custom.ID] = custom.Code
	}
	for _, style := range styles.Cells {
		w.isDate = append(w.isDate, showsDate(style.ID, codes[style.ID]))
	}
	return err
}

func (w *Workbook) readStrings() error {
	part, err := w.archive.Open("xl/sharedStrings.xml")
	if err != nil {
		return err
	}
	defer func() { _ = part.Close() }() // it was only read
	if info, err := part.Stat(); err == nil {
		w.text = slices.Grow(w.text, int(min(max(info.Size(), 0), maxStrings)))
	}
	p := newParser(part)
	for {
		event, err := p.next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case len(w.text)+len(event.text)+4*len(w.ends) > maxStrings:
			return overLimit("over %d MiB of distinct text", maxStrings>>20)
		case event.end == "si": // a string item
			w.ends = append(w.ends, uint32(len(w.text)))
		default:
			w.text = append(w.text, event.text...)
		}
	}
}

func (w *Workbook) sharedString(i int) (string, error) {
	if i < 0 || i >= len(w.ends) {
		return "", errors.New("no such string")
	}
	start := uint32(0)
	if i > 0 {
		start = w.ends[i-1]
	}
	if w.ends[i]-start > maxRowSize {
		return "", errLongRow
	}
	return string(w.text[start:w.ends[i]]), nil
}
