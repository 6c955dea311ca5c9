package ownid

import (
	"errors"
	"regexp"
	"strings"
)

var errDamaged = errors.New("not a UUID, but so like one that it seems damaged; write it like 292d84e1-9a62-4503-837c-1c4bce4e6aab")

const (
	// shape is a UUID's text, with x for each hex digit.
	shape = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"
	// shortestPart is the least of a UUID that can be told from other text.
	shortestPart = len("xxxxxxxx-xxxx")
	uuidDigits   = 32
	// maxSlips is how many characters may be dropped, added or mistyped in text that still looks like a UUID.
	maxSlips = 3
)

// isDamagedUUID reports whether lower-case text, which is no UUID, was probably meant to be one.
// As an id of its own, it would silently name another message or account.
func isDamagedUUID(text string) bool {
	if len(text) < shortestPart {
		return false
	}
	// Braces, quotes and other punctuation at the ends do not make another id of a UUID.
	text = strings.TrimFunc(text, func(r rune) bool { return !isAlphanumeric(r) })
	text = strings.TrimPrefix(text, "urn:uuid:")
	pattern := strings.Map(shapeOf, text)

	start := strings.Index(pattern, shape)
	if start >= 0 {
		characters := []rune(text) // the pattern has one byte for each
		return !hasLabel(string(characters[:start]), string(characters[start+len(shape):]))
	}
	if slips(pattern) <= maxSlips || hasGroupsOfUUID.MatchString(pattern) || manyGroups.MatchString(pattern) {
		return true
	}
	// Less of a UUID is told from a date or a counter only by its letters.
	hasLetter := strings.ContainsAny(text, "abcdef")
	return hasLetter && (fewGroups.MatchString(pattern) || hasDigitsOfUUID(pattern))
}

// shapeOf maps a hex digit to x, any other letter or digit to ?, a hyphen to itself, and the rest to a point.
func shapeOf(r rune) rune {
	switch {
	case '0' <= r && r <= '9', 'a' <= r && r <= 'f':
		return 'x'
	case isAlphanumeric(r):
		return '?'
	case r == '-':
		return '-'
	}
	return '.'
}

// These match the output of [shapeOf].
var (
	// Five groups of the right lengths, whatever is in them.
	hasGroupsOfUUID = regexp.MustCompile(`^[^-]{8}(-[^-]{4}){3}-[^-]{12}$`)
	// Four groups or more: one was dropped or added, or an end was cut off.
	manyGroups = regexp.MustCompile(`^(x{8}(-x{4}){2,}-x+|x+(-x{4}){2,}-x{12})$`)
	// Two or three groups.
	fewGroups = regexp.MustCompile(`^(x{8}-x{4}(-x{1,4}|-x{12})?|(x{1,4}-)?x{4}-x{12})$`)
)

var (
	// strayBefore and strayAfter match what was added to a whole UUID by mistake:
	// nothing, one character, more hex digits, or one more group.
	strayBefore = regexp.MustCompile(`^(.?|[0-9a-f]+|[0-9a-f]{4,}-)$`)
	strayAfter  = regexp.MustCompile(`^(.?|[0-9a-f]+|[0-9a-f]*(-[0-9a-f]{4,})+)$`)
	// A date or a counter before a UUID is not one more group.
	numberBefore = regexp.MustCompile(`^\d+-$`)
)

// hasLabel reports whether the text around a whole UUID is there on purpose, as in sms_UUID or UUID-2.
func hasLabel(before, after string) bool {
	return numberBefore.MatchString(before) || !strayBefore.MatchString(before) || !strayAfter.MatchString(after)
}

// hasDigitsOfUUID reports whether a pattern is a UUID's 32 digits with
// the wrong separators, or with none and one character dropped, added or mistyped.
func hasDigitsOfUUID(pattern string) bool {
	digits := strings.Count(pattern, "x")
	others := len(pattern) - digits
	switch digits {
	case uuidDigits - 1:
		return others <= 1
	case uuidDigits:
		return others <= 1 || !strings.Contains(pattern, "?")
	case uuidDigits + 1:
		return others == 0
	}
	return false
}

// slips is the edit distance from a pattern to a UUID's shape, or some number over maxSlips if it is more.
func slips(pattern string) int {
	if len(pattern) < len(shape)-maxSlips || len(pattern) > len(shape)+maxSlips {
		return maxSlips + 1
	}
	var previous, current [len(shape) + 1]int
	for j := range previous {
		previous[j] = j
	}
	for i := range len(pattern) {
		current[0] = i + 1
		for j := range len(shape) {
			replaced := previous[j]
			if pattern[i] != shape[j] {
				replaced++
			}
			current[j+1] = min(replaced, previous[j+1]+1, current[j]+1)
		}
		previous = current
	}
	return previous[len(shape)]
}
