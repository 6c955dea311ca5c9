package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
)

// spreadJSON matches the start of an array of objects, an empty array, or of an object that is spread over lines.
var spreadJSON = regexp.MustCompile(`^\s*(\[\s*[{\]]|\{[ \t]*[\r\n]\s*")`)

// Past damage to the brackets or quotes, no one can tell where an object
// starts. So unlike a bad line, it is an error of the whole file.
var errBrokenJSON = errors.New("the JSON is cut short, or a bracket or quote is not closed; mend the file")

// elements splits JSON arrays, and objects one after another, into their
// elements. It follows only strings and brackets, so that a bad element is the
// caller's to refuse, and holds no more than one within the limit.
type elements struct {
	r       *bufio.Reader
	line    int
	inArray bool
	text    abridger

	depth             int
	inString, escaped bool
}

// next returns the next element, which is valid until the call after, or io.EOF.
func (e *elements) next() (line, error) {
	if err := e.skipPunctuation(); err != nil {
		return line{number: e.line}, err
	}
	return e.element()
}

// element reads the value that starts at the next byte.
func (e *elements) element() (line, error) {
	element := line{number: e.line}
	for ended := false; !ended; {
		if _, err := e.r.Peek(1); errors.Is(err, io.EOF) {
			return element, errBrokenJSON
		} else if err != nil {
			return element, err
		}
		data, _ := e.r.Peek(e.r.Buffered())
		var n int
		var err error
		if n, ended, err = e.scan(data); err != nil {
			return element, err
		}
		e.line += bytes.Count(data[:n], []byte("\n"))
		e.text.write(data[:n])
		_, _ = e.r.Discard(n) // it is buffered
	}
	element.text = e.text.take()
	return element, nil
}

func (e *elements) skipPunctuation() error {
	for {
		c, err := e.r.ReadByte()
		switch {
		case errors.Is(err, io.EOF) && e.inArray:
			return errBrokenJSON
		case err != nil:
			return err
		case c == '\n':
			e.line++
		case c == '[' && !e.inArray, c == ']' && e.inArray:
			e.inArray = !e.inArray
		case c == ']' || c == '}':
			return errBrokenJSON
		case c != ',' && c != ' ' && c != '\t' && c != '\r':
			return e.r.UnreadByte()
		}
	}
}

// scan returns how much of data belongs to the element in hand, and whether it ends there.
func (e *elements) scan(data []byte) (n int, ended bool, err error) {
	for i, c := range data {
		switch {
		case e.inString && c == '\n':
			return i, false, errBrokenJSON
		case e.inString:
			e.inString, e.escaped = e.escaped || c != '"', !e.escaped && c == '\\'
		case c == '"':
			e.inString = true
		case c == '{' || c == '[':
			e.depth++
		case e.depth == 0 && (c == ',' || c == ']' || c == '}' || c == '\n'):
			return i, true, nil
		case c == '}' || c == ']':
			if e.depth--; e.depth == 0 {
				return i + 1, true, nil
			}
		}
	}
	return len(data), false, nil
}
