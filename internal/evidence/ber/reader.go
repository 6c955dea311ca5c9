package ber

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	// MaxItem is the size limit of a primitive or held item, header included.
	MaxItem = 1 << 20
	// maxDepth is the limit on constructed items inside one another.
	maxDepth = 32

	maxHeader  = 3 + 9 // a tag below 2^14 and a length below 2^64
	bufferSize = 64 << 10
	notHeld    = -1
)

var (
	errTruncated = errors.New("the file ends inside this item")
	errOverrun   = errors.New("the item runs past the end of the one that holds it")
	errTooLarge  = fmt.Errorf("the item is over the limit of %d bytes", MaxItem)
	errTooDeep   = fmt.Errorf("items are nested more than %d deep", maxDepth)
	errClass     = errors.New("not TAP or RAP data: the tag is not of class APPLICATION")
	errTag       = errors.New("malformed or oversized tag")
	errLength    = errors.New("malformed length")
	errTrailing  = errors.New("bytes follow the end of the file's one item")
)

// Place is where an item starts. Its tag is 0 where none could be read.
type Place struct {
	Tag    Tag
	Offset int64
}

// Error is a fault at a place in the input.
type Error struct {
	Place
	Err error
}

func (e *Error) Error() string { return fmt.Sprintf("tag %d at offset %d: %v", e.Tag, e.Offset, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Reader walks a stream of values with definite or indefinite lengths. Its
// buffer grows only with bytes that arrive, never with a length that is claimed.
type Reader struct {
	// Place, Constructed and Content describe the item that Next last found.
	Place
	Constructed bool
	Content     []byte // of a primitive item, valid until the next call

	source    io.Reader
	sourceErr error
	buf       []byte
	pos       int   // of the next byte to parse
	base      int64 // the offset of buf[0]

	frames [maxDepth + 1]frame // the stream itself, then each open item
	depth  int
	err    error
}

// frame is a constructed item that is open.
type frame struct {
	Place
	end        int64 // the offset at which it ends; if indefinite, the offset that it may not pass
	held       int64 // the offset from which bytes must stay in the buffer
	indefinite bool
}

// NewReader returns a reader that stands before the first item of source.
func NewReader(source io.Reader) *Reader {
	r := &Reader{source: source, buf: make([]byte, 0, bufferSize)}
	r.frames[0] = frame{end: math.MaxInt64, held: notHeld}
	return r
}

// Next moves to the next item inside the innermost open one. It returns false,
// and closes that one, at its end. Finding a constructed item opens it, so the
// caller must go on until Next is false for it, or call Skip. After an error
// Next is always false.
func (r *Reader) Next() bool {
	if r.err != nil {
		return false
	}
	parent := &r.frames[r.depth]
	at := r.base + int64(r.pos)
	if at == parent.end && !parent.indefinite {
		r.depth--
		return false
	}
	if len(r.buf)-r.pos < maxHeader {
		r.fill(maxHeader)
	}
	rest := r.buf[r.pos:]
	if parent.indefinite && len(rest) >= 2 && rest[0] == 0 && rest[1] == 0 { // two zero bytes end it
		if at+2 > parent.end {
			return r.overrun(parent.Place)
		}
		r.pos += 2
		r.depth--
		return false
	}

	tag, length, size, err := parseHeader(rest)
	r.Place = Place{tag, at}
	if err != nil {
		if errors.Is(err, errTruncated) {
			return r.truncated(parent.Place)
		}
		return r.failAt(r.Place, err)
	}
	if max(length, 0) > parent.end-at-int64(size) {
		return r.overrun(r.Place)
	}
	r.Constructed = rest[0]&constructed != 0
	if r.Constructed {
		return r.open(parent, size, length)
	}

	if length > int64(MaxItem-size) {
		return r.failAt(r.Place, errTooLarge)
	}
	total := size + int(length)
	if total > len(rest) && !r.fill(total) {
		return r.truncated(r.Place)
	}
	r.Content = r.buf[r.pos+size : r.pos+total]
	r.pos += total
	return true
}

func (r *Reader) open(parent *frame, size int, length int64) bool {
	if r.depth == maxDepth {
		return r.failAt(r.Place, errTooDeep)
	}
	r.depth++
	f := &r.frames[r.depth]
	f.Place = r.Place
	f.held = parent.held
	f.indefinite = length == indefinite
	f.end = r.Offset + int64(size) + length
	if f.indefinite {
		f.end = parent.end
	}
	r.pos += size
	return true
}

// Skip passes over what is inside the item that Next just found.
func (r *Reader) Skip() {
	if r.Constructed {
		for r.Next() {
			r.Skip()
		}
	}
}

// Hold keeps the bytes of the constructed item that Next just found for Since,
// and so subjects it to MaxItem.
func (r *Reader) Hold() {
	f := &r.frames[r.depth]
	if f.held != notHeld {
		return
	}
	f.held = f.Offset
	if f.end-f.Offset > MaxItem {
		f.end = f.Offset + MaxItem
		if !f.indefinite {
			r.failAt(f.Place, errTooLarge)
		}
	}
}

// Since returns the bytes read from offset on, which are valid until Next is called again. The offset
// must be within an item that is held, or that was held until the last call of Next.
func (r *Reader) Since(offset int64) []byte { return r.buf[offset-r.base : r.pos : r.pos] }

// Fail stops the reader with err, unless it has already stopped.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// Err returns the error that stopped the reader, if any.
func (r *Reader) Err() error { return r.err }

// End is Err for a reader that has read one whole item, which must be the last
// thing in the stream.
func (r *Reader) End() error {
	if r.err != nil {
		return r.err
	}
	here := Place{Offset: r.base + int64(r.pos)}
	r.fill(maxHeader)
	if r.pos < len(r.buf) {
		here.Tag, _, _, _ = parseHeader(r.buf[r.pos:])
		r.failAt(here, errTrailing)
	} else if !errors.Is(r.sourceErr, io.EOF) {
		r.failAt(here, r.sourceErr)
	}
	return r.err
}

// fill reads until count bytes await parsing, and reports whether they do.
func (r *Reader) fill(count int) bool {
	for len(r.buf)-r.pos < count && r.sourceErr == nil {
		if len(r.buf) == cap(r.buf) {
			r.makeRoom()
		}
		var n int
		n, r.sourceErr = r.source.Read(r.buf[len(r.buf):cap(r.buf)])
		r.buf = r.buf[:len(r.buf)+n]
	}
	return len(r.buf)-r.pos >= count
}

// makeRoom drops the bytes that are parsed and not held, and grows the buffer if that frees too little.
func (r *Reader) makeRoom() {
	spent := r.pos
	if held := r.frames[r.depth].held; held != notHeld {
		spent = int(held - r.base)
	}
	kept := copy(r.buf, r.buf[spent:])
	r.buf = r.buf[:kept]
	r.pos -= spent
	r.base += int64(spent)
	r.buf = slices.Grow(r.buf, bufferSize/2)
}

func (r *Reader) failAt(place Place, err error) bool {
	r.Fail(&Error{place, err})
	return false
}

func (r *Reader) truncated(place Place) bool {
	if !errors.Is(r.sourceErr, io.EOF) {
		return r.failAt(place, r.sourceErr)
	}
	if r.base == 0 && len(r.buf) == 0 {
		return r.failAt(place, errors.New("the file is empty"))
	}
	return r.failAt(place, errTruncated)
}

// overrun fails because the item at place passes the end of the one that holds it.
// If that end is only the limit that Hold set, it blames the held item for its size.
func (r *Reader) overrun(place Place) bool {
	for _, f := range r.frames[1 : r.depth+1] {
		if f.held == f.Offset && f.indefinite && r.frames[r.depth].end == f.held+MaxItem {
			return r.failAt(f.Place, errTooLarge)
		}
	}
	return r.failAt(place, errOverrun)
}
