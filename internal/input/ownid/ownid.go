// Package ownid reads the id of an event, message, tenant or account as its owner writes it:
// a UUID, or any other short text, which stands for a UUID derived from it.
//
// Stored records depend on that derivation, so it never changes. docs/formats.md specifies it.
// Intake, the accounts file, the command line, the API and tokens all read ids here.
// Readers of our own stored formats do not: those hold only UUIDs.
package ownid

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// MaxLength is the most characters that an id may have.
const MaxLength = 128

// namespace is the same for every kind of id.
var namespace = uuid.MustParse("c3a1f0d2-7b64-4e19-8d5a-1d5cd7a11e7d")

// No error quotes the text, since a wrong column may hold a phone number.
var (
	errEmpty     = errors.New("not an id; write a UUID, or other text of your own")
	errTooLong   = fmt.Errorf("over %d characters; write a shorter id", MaxLength)
	errInvisible = errors.New("not plain text; remove its control characters, and check its encoding")
)

// Parse returns the UUID that an id stands for. It does not allocate if the text is a UUID.
// The nil UUID is returned as it is: the caller decides what that means.
func Parse(text []byte) ([16]byte, error) {
	id, ok := asUUID(text)
	if ok {
		return id, nil
	}
	id, _, err := Read(string(text))
	return id, err
}

// Read is [Parse] for a caller that shows the id later. It also returns
// the text that the UUID was derived from, which is empty if the id is itself a UUID.
func Read(text string) (id [16]byte, own string, err error) {
	own = strings.TrimFunc(text, isPadding)
	// Composing never turns more than four characters into one.
	if len(own) > 4*MaxLength*utf8.UTFMax {
		return id, "", errTooLong
	}
	own = norm.NFC.String(textfile.Digits(own))
	id, ok := asUUID([]byte(own))
	if ok {
		return id, "", nil
	}
	if err := check(own); err != nil {
		return id, "", err
	}
	return uuid.NewSHA1(namespace, []byte(own)), own, nil
}

// ID is an id that reads itself by [Parse], for flags, parameters and JSON.
type ID [16]byte

// UnmarshalText implements [encoding.TextUnmarshaler].
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = Parse(text)
	return err
}

// Into returns a reader that fills an id of package cdr, whose own UnmarshalText takes only UUIDs.
func Into[Of cdr.MessageID | cdr.TenantID | cdr.AccountID](id *Of) *ID {
	return (*ID)((*id)[:])
}

// IsZero reports whether the id is absent, or the nil UUID.
func (id ID) IsZero() bool { return id == ID{} }

func asUUID(text []byte) ([16]byte, bool) {
	var id cdr.MessageID
	err := id.UnmarshalText(text)
	return id, err == nil
}

// isPadding reports whether r is white space, or one of the invisible
// marks that come along when text is copied from a right-to-left document.
func isPadding(r rune) bool {
	const zeroWidthSpace, byteOrderMark = '\u200b', '\ufeff'
	return unicode.IsSpace(r) || unicode.Is(unicode.Bidi_Control, r) || r == zeroWidthSpace || r == byteOrderMark
}

// isForbidden reports whether r cannot be seen, or stands for bytes that could not be decoded.
// It is true of unassigned characters too, whose NFC a later Unicode might change.
func isForbidden(r rune) bool {
	const nonJoiner, joiner = '\u200c', '\u200d' // part of Persian and Pashto spelling
	if r == nonJoiner || r == joiner {
		return false
	}
	return r == utf8.RuneError || !unicode.IsGraphic(r)
}

// check refuses text that is far more likely a mistake than an id.
func check(text string) error {
	switch {
	case text == "":
		return errEmpty
	case utf8.RuneCountInString(text) > MaxLength:
		return errTooLong
	case strings.ContainsFunc(text, isForbidden):
		return errInvisible
	}
	lower := strings.ToLower(text)
	switch {
	case isDamagedUUID(lower):
		return errDamaged
	case isPlaceholder(lower):
		return errPlaceholder
	case isReformatted(lower):
		return errReformatted
	}
	return nil
}
