package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
)

const (
	maxFileSize = 64 << 20
	maxRowSize  = 64 << 10
)

var (
	errLongRow    = fmt.Errorf("a row of over %d KiB; shorten it, or close the quote that it opens", maxRowSize>>10)
	errLargeFile  = fmt.Errorf("the file has over %d MiB of text; split it", maxFileSize>>20)
	errOpenQuote  = errors.New("a quote that is never closed; close it")
	errAfterQuote = errors.New(`text after a closing quote; put the whole cell in quotes, and double each " inside it`)
)

// lines reads text whose lines end in LF, CRLF or CR.
type lines struct {
	scanner *bufio.Scanner
	number  int // of the line last read
	size    int
}

func newLines(r io.Reader) *lines {
	l := &lines{scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(make([]byte, maxRowSize+len("\r\n")), 0)
	l.scanner.Split(l.split)
	return l
}

func (l *lines) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		end, advance = len(data), len(data)
	case end < 0, !atEOF && string(data[end:]) == "\r":
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		advance = end + 2
	default:
		advance = end + 1
	}
	if l.size += advance; l.size > maxFileSize {
		return 0, nil, errLargeFile
	}
	return advance, data[:end], nil
}

// next returns the next line, or io.EOF.
func (l *lines) next() (string, error) {
	l.number++
	// After a failed read the scanner still hands over what it has, which may be half a line.
	more := l.scanner.Scan()
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", errLongRow
	case err != nil:
		return "", err
	case !more:
		return "", io.EOF
	}
	return l.scanner.Text(), nil
}

// splitRow appends the cells of the row that starts with line, without their
// padding. It calls more for each further line of a quoted cell.
//
// encoding/csv has no bound on a row, and takes padding around quotes or a quote
// inside a name only in a mode where an unclosed quote swallows the rows below.
func splitRow(cells []string, line, separator string, more func() (string, error)) ([]string, error) {
	size := len(line)
	for found := true; found; {
		var cell string
		rest, quoted := strings.CutPrefix(strings.TrimLeft(line, " \uFEFF"), `"`)
		if !quoted {
			cell, line, found = strings.Cut(line, separator)
			cells = append(cells, trim(cell))
			continue
		}
		var text strings.Builder
		for {
			part, after, closed := strings.Cut(rest, `"`)
			text.WriteString(part)
			if closed {
				var doubled bool
				if rest, doubled = strings.CutPrefix(after, `"`); !doubled {
					break
				}
				text.WriteByte('"')
				continue
			}
			var err error
			if rest, err = more(); errors.Is(err, io.EOF) {
				return nil, errOpenQuote
			} else if err != nil {
				return nil, err
			}
			if size += 1 + len(rest); size > maxRowSize {
				return nil, errLongRow
			}
			text.WriteByte('\n')
		}
		if cell, line, found = strings.Cut(rest, separator); trim(cell) != "" {
			return nil, errAfterQuote
		}
		cells = append(cells, trim(text.String()))
	}
	return cells, nil
}

// trim drops padding, and the invisible marks that right-to-left text picks up.
func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' || r > unicode.MaxASCII && unicode.Is(unicode.Bidi_Control, r)
	})
}
