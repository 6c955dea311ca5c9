package ber

import "math"

const indefinite = -1

// parseHeader reads the tag and length that b starts with, and how many bytes
// they take.
func parseHeader(b []byte) (tag Tag, length int64, size int, err error) {
	if len(b) < 2 {
		return 0, 0, 0, errTruncated
	}
	if b[0]&classMask != application {
		return 0, 0, 0, errClass
	}
	// A tag below 31 is in the first byte. A higher one follows it, seven bits to a byte.
	tag, size = Tag(b[0]&longTag), 1
	if tag == longTag {
		tag, size = Tag(b[1]), 2
		if tag < longTag { // it would have fitted in the first byte
			return tag, 0, 0, errTag
		}
		if tag >= more {
			if len(b) < 3 {
				return 0, 0, 0, errTruncated
			}
			if b[1] == more || b[2] >= more { // a leading zero, or a tag of over 14 bits
				return 0, 0, 0, errTag
			}
			tag, size = (tag&^more)<<7|Tag(b[2]), 3
		}
	}
	if len(b) <= size {
		return tag, 0, 0, errTruncated
	}

	// A length below 128 is its own byte. Otherwise that byte counts the bytes of the length.
	first := b[size]
	size++
	count := int(first &^ more)
	switch {
	case first < more:
		return tag, int64(first), size, nil
	case count == 0 && b[0]&constructed != 0:
		return tag, indefinite, size, nil
	case count == 0 || count > 8:
		return tag, 0, 0, errLength
	case len(b) < size+count:
		return tag, 0, 0, errTruncated
	default:
		var value uint64
		for _, c := range b[size : size+count] {
			value = value<<8 | uint64(c)
		}
		return tag, int64(min(value, math.MaxInt64)), size + count, nil
	}
}

// Int decodes the content of an integer of one to eight bytes.
func Int(content []byte) (value int64, ok bool) {
	if len(content) == 0 || len(content) > 8 {
		return 0, false
	}
	value = int64(int8(content[0]))
	for _, c := range content[1:] {
		value = value<<8 | int64(c)
	}
	return value, true
}
