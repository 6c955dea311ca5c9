package kannel

import (
	"bytes"
	"errors"
	"unicode/utf8"
)

// Kannel's numbers for the codings.
const (
	codingUnset  = -1
	codingBinary = 1
	codingUCS2   = 2
)

// Sizes in bytes, from GSM 03.40.
const (
	partSize          = 140 // of the user data, with its header
	headerLengthSize  = 1
	concatenationSize = 5 // of the element that numbers the parts
)

var errNoRoom = errors.New("the line's [udh:] leaves no room for its text, so its parts cannot be counted; enter the message by hand")

// inHex reports whether Kannel wrote the text as hex.
func (e *entry) inHex() bool { return e.coding == codingBinary || e.coding == codingUCS2 }

// encoding returns our name for the coding in which the message went.
func (e *entry) encoding() string {
	switch {
	case e.coding == codingUCS2:
		return "UCS2"
	case e.coding == codingBinary, e.coding == codingUnset && e.udhSize > 0:
		return "GSM8_LATIN"
	}
	return "GSM7"
}

// parts returns how many parts Kannel makes of the message. The log has one
// line for all of them. A part that the sender cut and numbered itself fits
// beside its header, and so counts as one.
func (e *entry) parts() (int, error) {
	roomAlone := partSize - e.udhSize
	roomInPart := partSize - max(e.udhSize, headerLengthSize) - concatenationSize
	if e.inHex() {
		// Kannel cuts by bytes, even through a surrogate pair.
		switch {
		case e.textSize <= roomAlone:
			return 1, nil
		case roomInPart < 1:
			return 0, errNoRoom
		}
		return (e.textSize + roomInPart - 1) / roomInPart, nil
	}
	roomAlone, roomInPart = roomAlone*8/7, roomInPart*8/7
	switch {
	case 2*len(e.text) <= roomAlone, septets(e.text) <= roomAlone:
		return 1, nil
	case e.wentWhole() && fewestSeptets(e.text) <= roomAlone:
		return 1, nil
	case roomInPart < 2:
		return 0, errNoRoom
	}
	return splitSeptets(e.text, roomInPart), nil
}

// wentWhole reports whether META holds the carrier's answer. Kannel's SMPP link
// notes that on what it sent, so a message that was split lacks it. A sender can
// write the same words, so they only decide what the text leaves open.
func (e *entry) wentWhole() bool { return bytes.Contains(e.meta, []byte("?smpp_resp?")) }

// width returns the septets of a character: two for those of the extension table of GSM 03.38.
// A character that the alphabet lacks goes as a question mark.
func width(r rune) int {
	switch r {
	case '^', '{', '}', '\\', '[', ']', '~', '|', '€', '\f':
		return 2
	}
	return 1
}

// septets returns the length of a text if each of its full stops is one character.
// That is too much for a text with accents: see [fewestSeptets].
func septets(text []byte) (n int) {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		n += width(r)
	}
	return n
}

// fewestSeptets returns the least that a text's length can be. Kannel logs each
// byte outside printable ASCII as a full stop, so two of them may be one letter, such as é.
func fewestSeptets(text []byte) int {
	return septets(text) - bytes.Count(text, []byte(".."))
}

// splitSeptets counts the parts of a text. The two septets of a character stay in one part.
func splitSeptets(text []byte, room int) int {
	parts, used := 1, 0
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		if used+width(r) > room {
			parts++
			used = 0
		}
		used += width(r)
	}
	return parts
}
