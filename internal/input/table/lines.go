package table

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

// MaxRowSize is the limit of a line, a row or a JSON object, in bytes.
const MaxRowSize = 64 << 10

// line is a line without its end.
type line struct {
	number int
	text   []byte
}

func (l line) tooLong() bool { return len(l.text) > MaxRowSize }

// lines reads text whose lines end in LF, CRLF or CR, in bounded memory.
type lines struct {
	scanner  *bufio.Scanner
	codePage encoding.Encoding
	number   int    // of the last line from the scanner
	again    []line // to be read before the scanner's next
	long     abridger
}

func newLines(r io.Reader, codePage encoding.Encoding) *lines {
	l := &lines{scanner: bufio.NewScanner(r), codePage: codePage}
	l.scanner.Buffer(make([]byte, 4*MaxRowSize), 0)
	l.scanner.Split(l.split)
	return l
}

// split is the scanner's [bufio.SplitFunc]. A line that is too long goes through the abridger, a piece at a time.
func (l *lines) split(data []byte, atEOF bool) (advance int, text []byte, err error) {
	end := lineEnd(data)
	switch {
	case end < 0 && atEOF && (len(data) > 0 || l.long.size > 0): // the last line has no line end
		end, advance = len(data), len(data)
	case end < 0 && len(data) > MaxRowSize:
		l.long.write(data)
		return len(data), nil, nil
	case end < 0, !atEOF && string(data[end:]) == "\r": // read on: a CR may be half of a CRLF
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		advance = end + 2
	default:
		advance = end + 1
	}
	if l.long.size == 0 && end <= MaxRowSize {
		return advance, data[:end], nil
	}
	l.long.write(data[:end])
	return advance, l.long.take(), nil
}

// lineEnd returns the index of the first CR or LF, or -1. It looks a block at a time:
// otherwise a file without LF would be searched to the buffer's end for each line.
func lineEnd(data []byte) int {
	const block = 1024
	for start := 0; start < len(data); start += block {
		part := data[start:min(start+block, len(data))]
		lf := bytes.IndexByte(part, '\n')
		if lf >= 0 {
			part = part[:lf]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return start + cr
		}
		if lf >= 0 {
			return start + lf
		}
	}
	return -1
}

// next returns the next line, which is valid until the call after, or io.EOF.
func (l *lines) next() (line, error) {
	if len(l.again) > 0 {
		next := l.again[0]
		l.again = l.again[1:]
		return next, nil
	}
	l.number++
	// After a failed read the scanner still hands over what it has, which may be half a line.
	more := l.scanner.Scan()
	if err := l.scanner.Err(); err != nil {
		return line{number: l.number}, err
	}
	if !more {
		return line{number: l.number}, io.EOF
	}
	return line{l.number, Decode(l.codePage, l.scanner.Bytes())}, nil
}

// abridger collects text of any length in bounded memory. Of a text over
// [MaxRowSize] it keeps the start, with the size and hash of the whole. The result
// is still over the limit, so it is refused, and two different texts still differ.
type abridger struct {
	start []byte
	size  int
	hash  hash.Hash // set once over the limit
}

func (a *abridger) write(p []byte) {
	a.size += len(p)
	if a.size > MaxRowSize {
		if a.hash == nil {
			a.hash = sha256.New()
			a.hash.Write(a.start)
		}
		a.hash.Write(p)
	}
	room := MaxRowSize - len(a.start)
	a.start = append(a.start, p[:min(len(p), room)]...)
}

// take returns the text, which is valid until the next write, and starts afresh.
func (a *abridger) take() []byte {
	text := a.start
	if a.hash != nil {
		text = fmt.Appendf(nil, "<%d bytes, SHA-256 %x> %s<...>", a.size, a.hash.Sum(nil), text)
	}
	*a = abridger{start: a.start[:0]}
	return text
}

// Decode reads text in a code page, if one is given and the text is not UTF-8:
// the files of one command need not have been saved alike. What does not fit
// the code page either is left as it is, to be refused.
func Decode(codePage encoding.Encoding, text []byte) []byte {
	if codePage == nil || utf8.Valid(text) {
		return text
	}
	decoded, err := codePage.NewDecoder().Bytes(text)
	if err != nil || bytes.ContainsRune(decoded, utf8.RuneError) {
		return text
	}
	return decoded
}
