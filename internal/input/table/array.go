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

// errBrokenJSON is an error of the whole file, unlike a bad line: after damage to
// the brackets or quotes, no one can tell where the next object starts.
var errBrokenJSON = errors.New("the JSON is cut short, or a bracket or quote is not closed; mend the file")

// elements splits JSON arrays, and objects one after another, into their
// elements. It follows only strings and brackets, so a bad element is the caller's
// to refuse. It holds one element at a time, and abridges one that is too long.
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
	for {
		_, err := e.r.Peek(1) // fills the buffer
		if errors.Is(err, io.EOF) {
			return element, errBrokenJSON
		}
		if err != nil {
			return element, err
		}
		data, _ := e.r.Peek(e.r.Buffered())
		n, ended, err := e.scan(data)
		if err != nil {
			return element, err
		}
		e.line += bytes.Count(data[:n], []byte("\n"))
		e.text.write(data[:n])
		_, _ = e.r.Discard(n) // it is buffered
		if ended {
			break
		}
	}
	element.text = e.text.take()
	return element, nil
}

// skipPunctuation passes over what stands between elements: blanks, commas and the brackets of the array.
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
			e.inString = e.escaped || c != '"'
			e.escaped = !e.escaped && c == '\\'
		case c == '"':
			e.inString = true
		case c == '{' || c == '[':
			e.depth++
		case e.depth == 0 && (c == ',' || c == ']' || c == '}' || c == '\n'):
			return i, true, nil
		case c == '}' || c == ']':
			e.depth--
			if e.depth == 0 {
				return i + 1, true, nil
			}
		}
	}
	return len(data), false, nil
}
