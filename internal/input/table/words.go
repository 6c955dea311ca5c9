package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
)

// OneOf returns a parser of the given words, in any letter case and with
// spaces or hyphens for their underscores.
func OneOf[T ~string](words ...T) func(string) (T, error) {
	var listed, folded []string
	for _, word := range words {
		listed = append(listed, string(word))
		folded = append(folded, fold(string(word)))
	}
	unknown := fmt.Errorf("not known; write one of %s", strings.Join(listed, ", "))
	return func(text string) (T, error) {
		if i := slices.Index(folded, fold(Plain(text))); i >= 0 {
			return words[i], nil
		}
		return "", unknown
	}
}

// Bool parses true or false in their usual spellings.
func Bool(text string) (bool, error) {
	switch fold(Plain(text)) {
	case "TRUE", "T", "YES", "Y", "1":
		return true, nil
	case "FALSE", "F", "NO", "N", "0":
		return false, nil
	}
	return false, errors.New("neither true nor false; write one of them")
}

// Text returns a parser of one line of up to limit characters. It composes
// accents, so that the same text from another system compares equal.
func Text(limit int) func(string) (string, error) {
	return func(text string) (string, error) {
		text = norm.NFC.String(text)
		switch {
		case strings.ContainsFunc(text, unicode.IsControl):
			return "", errors.New("not one line of text; remove its tabs, line breaks and control characters")
		case utf8.RuneCountInString(text) > limit:
			return "", fmt.Errorf("over %d characters; shorten it", limit)
		}
		return strings.Clone(text), nil // or it would keep its whole line in memory
	}
}

// Plain writes the digits and full-width forms of a number, date or keyword in ASCII.
func Plain(text string) string {
	if usertext.IsASCII(text) {
		return text
	}
	return strings.Map(func(r rune) rune {
		switch {
		case r <= unicode.MaxASCII:
		case '！' <= r && r <= '～':
			return r - '！' + '!'
		case unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Bidi_Control, r):
			return -1
		}
		return r
	}, textfile.Digits(text))
}
