package intake

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/textfile"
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
	word := fold(buffer[:0], text)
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

var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07",
}

// parseTime reads RFC 3339. A time without an offset is in zone.
func parseTime(text []byte, zone cdr.Zone) (cdr.Instant, error) {
	var t time.Time
	err := t.UnmarshalText(text)
	for i := 0; err != nil && i < len(timeLayouts); i++ {
		tidy := strings.Replace(strings.ToUpper(textfile.Digits(string(text))), " ", "T", 1)
		t, err = time.ParseInLocation(timeLayouts[i], tidy, zone.Location())
	}
	if err != nil {
		return 0, errors.New("not a time; write it like 2026-03-01T05:04:03.210Z")
	}
	if t.UnixMilli() < 0 || t.Year() > 9000 {
		return 0, errors.New("not between the years 1970 and 9000; check the sender's clock")
	}
	return cdr.InstantOf(t), nil
}

func parseSegments(text []byte) (int, error) {
	n, err := strconv.Atoi(strings.TrimSuffix(textfile.Digits(string(text)), ".0"))
	if err != nil || n < 1 || n > maxSegments {
		return 0, fmt.Errorf("must be a whole number from 1 to %d", maxSegments)
	}
	return n, nil
}

// parseText accepts whatever PostgreSQL and RFC 8785 can both hold unchanged.
func parseText(text []byte) (string, error) {
	switch {
	case !utf8.Valid(text):
		return "", errNotUTF8
	case bytes.IndexByte(text, 0) >= 0:
		return "", errors.New("holds a NUL character; remove it")
	case utf8.RuneCount(text) > maxTextLength:
		return "", fmt.Errorf("longer than %d characters; shorten it", maxTextLength)
	}
	return string(text), nil
}

// oneOf returns the value that word spells, in any letter case.
func oneOf[T ~string](word []byte, values []T) (T, error) {
	var a, b [32]byte
	for _, value := range values {
		if string(word) == string(value) || bytes.Equal(fold(a[:0], word), fold(b[:0], []byte(value))) {
			return value, nil
		}
	}
	names := make([]string, len(values))
	for i, value := range values {
		names[i] = string(value)
	}
	return "", errors.New("must be one of " + strings.Join(names, ", "))
}
