package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
)

var (
	documentStart = regexp.MustCompile(`^\s*(\{|\[\s*[{\]])`)
	arrayStart    = regexp.MustCompile(`^\[\s*([{\]]|$)`)
)

const (
	// maxDocumentDepth is that of the JSON library, which reads each item afterwards.
	maxDocumentDepth = 10_000
	maxKeySize       = 256
	// lookAhead is how far past blanks the next bracket is looked for.
	lookAhead = 256
	// offPath marks a value that is not on the way to the list.
	offPath = -1
)

// documents splits JSON documents into items: those of a document's list, or
// else the document itself. The documents may stand one after another or in
// arrays. Like [elements] it follows only strings and brackets, and holds one item at a time.
type documents struct {
	elements
	path []string // to the list

	// The document in hand. Its text leaves out the items.
	open     []container
	rest     abridger
	first    int // its line
	hasList  bool
	inList   bool
	key      []byte // the start of the last string
	keySteps int    // how much of the path leads to the value of the last key
}

// container is an object or an array that has not been closed yet.
type container struct {
	array bool
	steps int // how much of the path leads to it
	index int // of its value in hand
}

func newDocuments(r *bufio.Reader, path []string) *documents {
	return &documents{elements: elements{r: r, line: 1}, path: path}
}

// next returns the next item, which is valid until the call after, or io.EOF.
// After the items of a list it returns the rest of their document, as an envelope.
func (d *documents) next() (item line, envelope bool, err error) {
	for found := false; !found && err == nil; {
		switch {
		case d.inList:
			item, found, err = d.nextInList()
		case len(d.open) == 0:
			item, found, err = d.startDocument()
		default:
			item, found, envelope, err = d.nextInDocument()
		}
	}
	if err != nil {
		item.number = d.line
	}
	return item, envelope, err
}

// skipBlanks passes over white space, commas and the byte-order marks of joined files. It returns the next byte, unread.
func (d *documents) skipBlanks() (byte, error) {
	for {
		c, err := d.r.ReadByte()
		switch {
		case err != nil:
			return 0, err
		case c == '\n':
			d.line++
		case bytes.IndexByte([]byte(", \t\r\xef\xbb\xbf"), c) < 0:
			return c, d.r.UnreadByte()
		}
	}
}

func (d *documents) nextInList() (item line, found bool, err error) {
	c, err := d.skipBlanks()
	switch {
	case errors.Is(err, io.EOF), c == '}':
		return item, false, errBrokenJSON
	case err != nil:
		return item, false, err
	case c == ']':
		d.inList = false
		_, err = d.r.Discard(1)
		return item, false, err
	}
	item, err = d.element()
	return item, true, err
}

// startDocument goes on to the next document. What is no document, it returns as an item for the caller to refuse.
func (d *documents) startDocument() (item line, found bool, err error) {
	c, err := d.skipBlanks()
	switch {
	case errors.Is(err, io.EOF) && d.inArray, c == '}' && d.inArray:
		return item, false, errBrokenJSON
	case err != nil:
		return item, false, err
	case c == '{':
		d.first = d.line
		d.hasList = false
		d.keySteps = offPath
		d.open = append(d.open, container{})
		d.rest.write([]byte{c})
	case c == ']' && d.inArray:
		d.inArray = false
	case d.inArray:
		item, err = d.element()
		return item, true, err
	case arrayStart.Match(d.peek()):
		d.inArray = true
	default:
		item, err = d.restOfLine()
		return item, true, err
	}
	_, err = d.r.Discard(1)
	return item, false, err
}

func (d *documents) peek() []byte {
	ahead, _ := d.r.Peek(lookAhead) // the next read meets the error again
	return ahead
}

func (d *documents) restOfLine() (line, error) {
	for {
		part, err := d.r.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			d.text.write(part)
			continue
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return line{}, err
		}
		d.text.write(bytes.TrimRight(part, "\r\n"))
		d.line++
		return line{d.line - 1, d.text.take()}, nil
	}
}

// nextInDocument reads up to the document's list, or to its end.
func (d *documents) nextInDocument() (item line, found, envelope bool, err error) {
	for len(d.open) > 0 {
		c, err := d.r.ReadByte()
		ended := errors.Is(err, io.EOF)
		if err != nil && !ended {
			return item, false, false, err
		}
		if ended || c == '\n' {
			cut := d.isCutLine(ended)
			if !cut && (ended || d.inString) {
				return item, false, false, errBrokenJSON
			}
			d.line++
			if cut {
				d.open, d.inString, d.escaped = d.open[:0], false, false
				break
			}
		}
		atList := !d.inString && len(d.path) > 0 && d.stepsToValue() == len(d.path)
		if atList && (c == '[' || c == '{' || c == 'n') {
			item, found, err = d.startList(c)
			return item, found, false, err
		}
		d.rest.write([]byte{c})
		if err := d.follow(c); err != nil {
			return item, false, false, err
		}
	}
	return line{d.first, d.rest.take()}, true, d.hasList, nil
}

// isCutLine reports, at the end of a line, whether the document is a line of
// JSON Lines that was cut short. That costs only the line, and not the file.
func (d *documents) isCutLine(ended bool) bool {
	if d.line > d.first || d.hasList || d.inArray {
		return false
	}
	if ended || d.inString {
		return true
	}
	following := bytes.TrimSpace(d.peek())
	return len(following) == 0 || following[0] == '{' && !d.open[len(d.open)-1].array
}

// startList takes the value at the path, whose first byte has been read. An object is a list of one, and null a list of none.
func (d *documents) startList(c byte) (item line, found bool, err error) {
	d.hasList, d.keySteps = true, offPath
	switch c {
	case 'n':
		d.rest.write([]byte{c})
		return item, false, nil
	case '[':
		d.rest.write([]byte("null"))
		d.inList = true
		return item, false, nil
	}
	d.rest.write([]byte("null"))
	if err := d.r.UnreadByte(); err != nil {
		return item, false, err
	}
	item, err = d.element()
	return item, true, err
}

// follow keeps track of where in the document a byte stands.
func (d *documents) follow(c byte) error {
	inner := &d.open[len(d.open)-1]
	switch {
	case d.inString:
		d.inString = d.escaped || c != '"'
		d.escaped = !d.escaped && c == '\\'
		if len(d.key) < maxKeySize {
			d.key = append(d.key, c)
		}
	case c == '"':
		d.inString = true
		d.key = append(d.key[:0], c)
	case c == ':':
		d.keySteps = d.stepsToKey(inner.steps)
	case c == ',':
		inner.index++
		d.keySteps = offPath
	case c == '{' || c == '[':
		if len(d.open) == maxDocumentDepth {
			return errBrokenJSON
		}
		d.open = append(d.open, container{array: c == '[', steps: d.stepsToValue()})
		d.keySteps = offPath
	case c == '}' || c == ']':
		d.open = d.open[:len(d.open)-1]
		d.keySteps = offPath
	}
	return nil
}

// stepsToKey returns how much of the path leads to the value of the key just read, given the steps that lead to its object.
func (d *documents) stepsToKey(steps int) int {
	if steps == offPath || steps == len(d.path) {
		return offPath
	}
	key, err := strconv.Unquote(string(d.key))
	if err != nil || fold(key) != fold(d.path[steps]) {
		return offPath
	}
	return steps + 1
}

// stepsToValue returns how much of the path leads to a value that starts here.
// An array on the way is looked through, unless the path gives an index.
func (d *documents) stepsToValue() int {
	inner := d.open[len(d.open)-1]
	if !inner.array {
		return d.keySteps
	}
	if inner.steps == offPath || inner.steps == len(d.path) {
		return offPath
	}
	index, err := strconv.Atoi(d.path[inner.steps])
	switch {
	case err != nil:
		return inner.steps
	case index == inner.index:
		return inner.steps + 1
	}
	return offPath
}
