package tap

import (
	"encoding/binary"
	"encoding/hex"
	"strings"
)

const (
	unknownParty = "UNKNOWN"
	upperHex     = "0123456789ABCDEF"
	bcdFiller    = 0x0F
)

// AppendEscaped appends any text in a form that fits an ASCII item, which may not be empty and
// loses the spaces at its ends. Percent-decoding undoes it. The empty text is written UNKNOWN,
// so the word UNKNOWN itself is written %55NKNOWN.
func AppendEscaped(dst []byte, party string) []byte {
	switch party {
	case "":
		return append(dst, unknownParty...)
	case unknownParty:
		return append(dst, "%55NKNOWN"...)
	}
	first := len(party) - len(strings.TrimLeft(party, " "))
	end := len(strings.TrimRight(party, " "))
	for i := range len(party) {
		c := party[i]
		outerSpace := i < first || i >= end
		if c < ' ' || c > '~' || c == '%' || outerSpace {
			dst = append(dst, '%', upperHex[c>>4], upperHex[c&0x0F])
		} else {
			dst = append(dst, c)
		}
	}
	return dst
}

// appendBCD packs digits two to a byte, the first in the high half.
func appendBCD(dst []byte, digits string) []byte {
	for ; len(digits) >= 2; digits = digits[2:] {
		dst = append(dst, digits[0]<<4|digits[1]&0x0F)
	}
	if len(digits) == 1 {
		dst = append(dst, digits[0]<<4|bcdFiller)
	}
	return dst
}

// appendDigits unpacks BCD, whose digits may include a to e.
func appendDigits(dst, packed []byte) []byte {
	dst = hex.AppendEncode(dst, packed)
	if len(packed) > 0 && packed[len(packed)-1]&0x0F == bcdFiller {
		return dst[:len(dst)-1]
	}
	return dst
}

// isBCD reports whether the filler appears nowhere but at the very end.
func isBCD(packed []byte) bool {
	for i, c := range packed {
		if c>>4 == bcdFiller || c&0x0F == bcdFiller && i < len(packed)-1 {
			return false
		}
	}
	return true
}

// isText reports whether text is printable ASCII and not blank.
func isText(text []byte) bool {
	// Half of an event is such text, so take it eight bytes at a time. A byte's
	// top bit is set after subtracting 0x20 or adding 1 unless it is printable.
	const ones, tops, spaces = 0x0101010101010101, 0x8080808080808080, 0x2020202020202020
	var bad, ink uint64 // ink is not 0 once a byte other than a space has been seen
	for ; len(text) >= 8; text = text[8:] {
		word := binary.LittleEndian.Uint64(text)
		bad |= word | (word - spaces) | (word + ones)
		ink |= word ^ spaces
	}
	for _, c := range text {
		bad |= uint64(c | (c - ' ') | (c + 1))
		ink |= uint64(c ^ ' ')
	}
	return bad&tops == 0 && ink != 0
}
