package intake

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"

	"golang.org/x/text/unicode/norm"
)

// The limits of a receipt's fields.
const (
	maxSegments   = 255
	maxTextLength = 64 // characters
	maxWordLength = 32
)

// countedWord returns a sender's word for a state as it is counted and shown.
// Both are in clear, so text that could hold a phone number becomes OTHER.
func countedWord(word string) string {
	const other, mostDigits = "OTHER", 4
	length, digits := 0, 0
	for _, r := range word {
		length++
		switch {
		case unicode.IsDigit(r):
			digits++
		case !unicode.IsLetter(r) && !unicode.IsMark(r) && r != '-':
			return other
		}
	}
	if length == 0 || length > maxWordLength || digits > mostDigits {
		return other
	}
	return word
}

// codingNames has the usual names of each encoding, folded. The numbers are SMPP's data_coding,
// but for 1 and 2, by which Kannel means other codings than SMPP does.
var codingNames = map[cdr.Encoding]string{
	cdr.GSM7:      "GSM GSM7 GSM7BIT 7BIT GSM0338 GSM03.38 GSMDEFAULT DEFAULT SMSCDEFAULT SMSCDEFAULTALPHABET ASCII IA5 TEXT PLAIN 0 0X00",
	cdr.UCS2:      "UCS2 UCS UCS2BE UNICODE UTF16 UTF16BE UTF16LE 16BIT 8 0X08",
	cdr.GSM8Latin: "GSM8LATIN GSM8 8BIT BINARY LATIN LATIN1 ISO88591 3 4 0X03 0X04",
}

var encodingsByName = func() map[string]cdr.Encoding {
	byName := map[string]cdr.Encoding{}
	for encoding, names := range codingNames {
		for name := range strings.FieldsSeq(names) {
			byName[name] = encoding
		}
	}
	return byName
}()

func parseEncoding(text []byte) (cdr.Encoding, error) {
	var buffer [32]byte
	name := field.Fold(buffer[:0], []byte(table.Plain(string(text))))
	if encoding, known := encodingsByName[string(name)]; known {
		return encoding, nil
	}
	return parseEnum(text, cdr.Encodings())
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
	case usertext.IsASCII(text):
		return string(text), nil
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
