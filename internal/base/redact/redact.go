// Package redact hides phone numbers in text that is shown, or stored in clear.
package redact

import (
	"regexp"
	"strings"
	"unicode"
)

const digit = `(?:\p{Nd}|\\u06[6fF]\d)`

// Input is parked because it could not be read, so what to hide is told from its
// text alone. The first group is what may be shown, though it has many digits.
var (
	numberLike = regexp.MustCompile(`(?i)([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}` +
		`|\b(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})\b(?:[T ]\d\d?:\d\d(?::\d\d(?:\.\d{1,9})?)?)?` +
		`|\b\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?|date:\d{10,15})` +
		`|` + digit + `(?:(?:[^\p{L}\p{Nd}",;:\t]|\\u[0-9a-f]{4}){0,3}?` + digit + `){5,}`)
	// The text of a message: in a receipt's text, to the end of its string; or a member of its own.
	messageText = regexp.MustCompile(`(?i)((?:\b|\\u00[01][0-9a-f]|\\[nrt])(?:te?xt)\s*[:=]|"(?:text|body|content|message|short_?message)"\s*:\s*")(?:[^"\\]|\\.)*`)
)

// Input is [Numbers] for a receipt or a submission. It hides the message's text too.
func Input(input string) string { return Numbers(messageText.ReplaceAllString(input, "$1***")) }

// Numbers hides each run of six digits or more, but for its last two.
func Numbers(input string) string { return hide(input, func(_, _ string) bool { return false }) }

// hide is [Numbers], but for the runs that are harmless, given the text before them.
func hide(input string, harmless func(before, run string) bool) string {
	input = strings.ToValidUTF8(input, "\uFFFD")
	var shown strings.Builder
	done := 0
	for _, at := range numberLike.FindAllStringSubmatchIndex(input, -1) {
		run := input[at[0]:at[1]]
		if at[2] >= 0 || harmless(input[:at[0]], run) {
			continue
		}
		runes := []rune(run)
		end := strings.TrimLeftFunc(string(runes[len(runes)-2:]), func(r rune) bool { return !unicode.IsDigit(r) })
		shown.WriteString(input[done:at[0]] + "***" + end)
		done = at[1]
	}
	return shown.String() + input[done:]
}
