// Package ber writes and reads the part of ASN.1's Basic Encoding Rules that
// TAP and RAP use: implicit tags of class APPLICATION. It knows no schema.
//
// It exists because encoding/asn1 refuses indefinite lengths and cannot stream. Only package tap calls it.
package ber

import "math/bits"

// Tag is the number of a tag of class APPLICATION.
type Tag int32

const (
	classMask   = 0xC0
	application = 0x40
	constructed = 0x20
	longTag     = 0x1F
	more        = 0x80 // in a tag byte, another follows; in a length byte, the long form
)

// Builder appends values with minimal definite lengths, so that a value has
// exactly one encoding. The zero value is ready to use.
type Builder struct {
	buf  []byte
	open []int // where the content of each unclosed value starts
}

// Reset empties the builder and keeps its memory.
func (b *Builder) Reset() { b.buf, b.open = b.buf[:0], b.open[:0] }

// Bytes returns what was built. It is valid until the builder next changes.
func (b *Builder) Bytes() []byte { return b.buf }

// Open starts a constructed value that ends at the matching Close.
func (b *Builder) Open(tag Tag) {
	b.buf = appendTag(b.buf, application|constructed, tag)
	b.buf = append(b.buf, 0) // room for a short length, which Close fills in
	b.open = append(b.open, len(b.buf))
}

// Close ends the value most recently opened.
func (b *Builder) Close() {
	start := b.open[len(b.open)-1]
	b.open = b.open[:len(b.open)-1]
	size := len(b.buf) - start
	if size < more {
		b.buf[start-1] = byte(size)
		return
	}
	// The length needs more than the one byte that Open left, so the content moves up.
	var scratch [9]byte
	length := appendLength(scratch[:0], int64(size))
	b.buf = append(b.buf, length[1:]...)
	copy(b.buf[start-1+len(length):], b.buf[start:start+size])
	copy(b.buf[start-1:], length)
}

// Announce appends only the header of a constructed value. The caller supplies
// its size bytes of content by other means.
func (b *Builder) Announce(tag Tag, size int64) {
	b.buf = appendTag(b.buf, application|constructed, tag)
	b.buf = appendLength(b.buf, size)
}

// Raw appends a value that is encoded already.
func (b *Builder) Raw(value []byte) { b.buf = append(b.buf, value...) }

// Octets appends a primitive value.
func (b *Builder) Octets(tag Tag, content []byte) {
	b.buf = appendTag(b.buf, application, tag)
	b.buf = appendLength(b.buf, int64(len(content)))
	b.buf = append(b.buf, content...)
}

// Text appends a primitive value given as a string.
func (b *Builder) Text(tag Tag, content string) {
	b.buf = appendTag(b.buf, application, tag)
	b.buf = appendLength(b.buf, int64(len(content)))
	b.buf = append(b.buf, content...)
}

// Int appends an integer in its shortest two's complement form.
func (b *Builder) Int(tag Tag, value int64) {
	// Flipping a negative value's bits leaves those that differ from its sign. The sign takes one more.
	size := bits.Len64(uint64(value^value>>63))/8 + 1
	buf := appendTag(b.buf, application, tag)
	buf = append(buf, byte(size))
	b.buf = appendBigEndian(buf, value, size)
}

func appendTag(dst []byte, form byte, tag Tag) []byte {
	switch {
	case tag < longTag:
		return append(dst, form|byte(tag))
	case tag < more:
		return append(dst, form|longTag, byte(tag))
	}
	dst = append(dst, form|longTag)
	for shift := (bits.Len32(uint32(tag)) - 1) / 7 * 7; shift > 0; shift -= 7 {
		dst = append(dst, more|byte(tag>>shift))
	}
	return append(dst, byte(tag)&^more)
}

func appendLength(dst []byte, length int64) []byte {
	if length < more {
		return append(dst, byte(length))
	}
	size := (bits.Len64(uint64(length)) + 7) / 8
	return appendBigEndian(append(dst, more|byte(size)), length, size)
}

func appendBigEndian(dst []byte, value int64, size int) []byte {
	for i := size - 1; i >= 0; i-- {
		dst = append(dst, byte(value>>(8*i)))
	}
	return dst
}
