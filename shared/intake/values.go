package intake

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"

	"golang.org/x/text/unicode/norm"
)

// The limits of a receipt's fields.
const (
	maxSegments   = 255
	maxTextLength = 64 // characters
	maxWordLength = 24
)

// finalStates maps the carriers' words, folded. Any other is not final.
var finalStates = map[string]cdr.FinalState{
	"DELIVRD": cdr.Delivered, "DELIVERED": cdr.Delivered,
	"UNDELIV": cdr.Undelivered, "UNDELIVERED": cdr.Undelivered, "UNDELIVERABLE": cdr.Undelivered,
	"EXPIRED": cdr.Expired,
	"REJECTD": cdr.Rejected, "REJECTED": cdr.Rejected,
	"FAILED": cdr.Failed, cdr.RawStatDeleted: cdr.Failed,
}

// stateWord returns a carrier's state as it is looked up and counted. Counts
// are stored in clear, so text that could hold a phone number becomes OTHER.
func stateWord(text []byte) string {
	var buffer [maxWordLength]byte
	word := field.Fold(buffer[:0], text)
	if _, known := finalStates[string(word)]; !known {
		// A final state must not be lost to a stray full stop or NUL.
		word = field.Fold(buffer[:0], []byte(strings.TrimFunc(table.Plain(string(text)), func(r rune) bool {
			return unicode.IsPunct(r) || !unicode.IsGraphic(r)
		})))
	}
	digits := 0
	for _, c := range word {
		if '0' <= c && c <= '9' {
			digits++
		} else if c < 'A' || c > 'Z' {
			return "OTHER"
		}
	}
	if len(word) == 0 || len(word) > maxWordLength || digits > 3 {
		return "OTHER"
	}
	return string(word)
}

func parseSegments(text []byte) (int, error) {
	n, err := strconv.Atoi(withoutZeroFraction(table.Plain(string(text))))
	if err != nil || n < 1 || n > maxSegments {
		return 0, fmt.Errorf("must be a whole number from 1 to %d", maxSegments)
	}
	return n, nil
}

// parseText accepts whatever PostgreSQL and RFC 8785 can both hold.
func parseText(text []byte) (string, error) {
	switch {
	case !utf8.Valid(text):
		return "", table.ErrNotUTF8
	case bytes.IndexByte(text, 0) >= 0:
		return "", errors.New("holds a NUL character; remove it")
	case utf8.RuneCount(text) > maxTextLength:
		return "", fmt.Errorf("longer than %d characters; shorten it", maxTextLength)
	}
	return string(norm.NFC.Bytes(text)), nil // the same letters, however the sender's system composes them
}

// withoutZeroFraction undoes what a program that took a whole number for a float did to it.
func withoutZeroFraction(text string) string {
	if at := strings.IndexAny(text, ".,"); at > 0 && len(text)-at <= len(".00") && strings.Trim(text[at+1:], "0") == "" {
		return text[:at]
	}
	return text
}
