package textfile

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// decoder turns UTF-16 or UTF-32 into UTF-8. Those of x/text would replace
// damage with U+FFFD, which is valid text and would be stored.
type decoder struct {
	transform.NopResetter
	width int // of a code unit; 1 is UTF-8, which needs no decoding
	order binary.ByteOrder
}

// notUTF8 occurs in no UTF-8 text.
const notUTF8 = 0xff

// detectEncoding returns the decoder for a file that starts with head, and the
// size of its byte-order mark.
func detectEncoding(head []byte) (decoder, int) {
	// UTF-32 goes first: its little-endian mark starts like that of UTF-16.
	candidates := []struct {
		mark string
		decoder
	}{
		{"\xff\xfe\x00\x00", decoder{width: 4, order: binary.LittleEndian}},
		{"\x00\x00\xfe\xff", decoder{width: 4, order: binary.BigEndian}},
		{"\xff\xfe", decoder{width: 2, order: binary.LittleEndian}},
		{"\xfe\xff", decoder{width: 2, order: binary.BigEndian}},
		{"\xef\xbb\xbf", decoder{width: 1}},
	}
	for _, c := range candidates {
		if bytes.HasPrefix(head, []byte(c.mark)) {
			return c.decoder, len(c.mark)
		}
	}
	for _, c := range candidates {
		if c.width > 1 && c.readsAsASCII(head) {
			return c.decoder, 0
		}
	}
	return decoder{width: 1}, 0
}

// readsAsASCII reports whether over a third of head is ASCII in this encoding,
// as keys, digits and separators are in any language. That takes a regular
// pattern of zero bytes, which UTF-8 text does not have.
func (d decoder) readsAsASCII(head []byte) bool {
	units := len(head) / d.width
	ascii := 0
	for i := range units {
		if unit := d.unit(head[i*d.width:]); unit > 0 && unit < utf8.RuneSelf {
			ascii++
		}
	}
	return 3*ascii > units
}

func (d decoder) unit(b []byte) rune {
	if d.width == 2 {
		return rune(d.order.Uint16(b))
	}
	return rune(d.order.Uint32(b))
}

// Transform implements [transform.Transformer].
func (d decoder) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(src)-read < utf8.UTFMax && !atEOF {
			return written, read, transform.ErrShortSrc
		}
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := d.next(src[read:])
		read += size
		if utf8.ValidRune(r) {
			written += utf8.EncodeRune(dst[written:], r)
		} else {
			dst[written] = notUTF8
			written++
		}
	}
	return written, read, nil
}

// next returns the first character of src, which may not be a valid one.
func (d decoder) next(src []byte) (r rune, size int) {
	if len(src) < d.width {
		return -1, len(src)
	}
	r = d.unit(src)
	if d.width == 2 && utf16.IsSurrogate(r) && len(src) >= 4 {
		if pair := utf16.DecodeRune(r, d.unit(src[2:])); pair != utf8.RuneError {
			return pair, 4
		}
	}
	return r, d.width
}
