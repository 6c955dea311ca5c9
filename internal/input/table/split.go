package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
)

var (
	errLongRow    = fmt.Errorf("a row of over %d KiB; shorten it, or close the quote that it opens", MaxRowSize>>10)
	errOpenQuote  = errors.New("a quote that is never closed; close it")
	errAfterQuote = errors.New(`text after a closing quote; put the whole cell in quotes, and double each " inside it`)
)

// splitRow appends the cells of the row that starts with line, without their
// padding. It calls more for each further line of a quoted cell.
//
// encoding/csv has no bound on a row, and takes padding around quotes or a quote
// inside a name only in a mode where an unclosed quote swallows the rows below.
func splitRow(cells []string, line, separator string, more func() (string, error)) ([]string, error) {
	size := len(line)
	if size > MaxRowSize {
		return nil, errLongRow
	}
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
				var doubled bool // two quotes stand for one
				rest, doubled = strings.CutPrefix(after, `"`)
				if !doubled {
					break
				}
				text.WriteByte('"')
				continue
			}
			var err error
			rest, err = more()
			if errors.Is(err, io.EOF) {
				return nil, errOpenQuote
			}
			if err != nil {
				return nil, err
			}
			size += 1 + len(rest)
			if size > MaxRowSize {
				return nil, errLongRow
			}
			text.WriteByte('\n')
		}
		cell, line, found = strings.Cut(rest, separator)
		if trim(cell) != "" {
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
