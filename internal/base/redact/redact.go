// Package redact hides phone numbers in text that is shown, or stored in clear. It goes
// by the look of the text alone, so it also serves for input that could not be parsed.
// Whatever stores, logs or returns text from outside calls it first.
package redact

import (
	"regexp"
	"strings"
	"unicode"
)

// The parts of numberLike.
const (
	// These have many digits, and are no phone numbers.
	uuidPattern     = `[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}`
	optionalSeconds = `(?::\d\d(?:\.\d{1,9})?)?`
	datePattern     = `\b(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})\b(?:[T ]\d\d?:\d\d` + optionalSeconds + `)?`
	isoTime         = `\b\d{4}-\d\d-\d\dT\d\d:\d\d` + optionalSeconds
	receiptDate     = `date:\d{10,15}`

	// digit is a digit of any script, or the JSON escape of an Arabic or Persian one.
	digit = `(?:\p{Nd}|\\u06[6fF]\d)`
	// filler may stand between the digits of one number, like a space or a hyphen.
	filler = `(?:[^\p{L}\p{Nd}",;:\t]|\\u[0-9a-f]{4})`
	// digitRun is six digits or more, with up to three fillers between any two.
	digitRun = digit + `(?:` + filler + `{0,3}?` + digit + `){5,}`
)

// numberLike matches a run of digits to hide or, in its first group, an id or a date that may be shown.
var numberLike = regexp.MustCompile(`(?i)(` + uuidPattern + `|` + datePattern + `|` + isoTime + `|` + receiptDate + `)|` + digitRun)

// The parts of messageText.
const (
	// textKey is "text:" or "txt=" within a receipt's text, where a JSON escape may stand before it.
	textKey = `(?:\b|\\u00[01][0-9a-f]|\\[nrt])(?:te?xt)\s*[:=]`
	// textMember opens a JSON member that holds a message's text.
	textMember = `"(?:text|body|content|message|short_?message)"\s*:\s*"`
	// restOfString runs to the quote that ends a JSON string.
	restOfString = `(?:[^"\\]|\\.)*`
)

// messageText matches the text of a message. Its first group is what introduces that text.
var messageText = regexp.MustCompile(`(?i)(` + textKey + `|` + textMember + `)` + restOfString)

// Input is [Numbers] for a receipt or a submission. It hides the message's text too.
func Input(input string) string { return Numbers(messageText.ReplaceAllString(input, "$1***")) }

// Numbers hides each run of six digits or more, except for its last two digits.
func Numbers(input string) string { return hide(input, func(_, _ string) bool { return false }) }

// hide is [Numbers], except that it shows each run that harmless accepts, given the text before the run.
func hide(input string, harmless func(before, run string) bool) string {
	input = strings.ToValidUTF8(input, "\uFFFD")
	var shown strings.Builder
	done := 0
	for _, at := range numberLike.FindAllStringSubmatchIndex(input, -1) {
		run := input[at[0]:at[1]]
		isIDOrDate := at[2] >= 0 // the first group matched
		if isIDOrDate || harmless(input[:at[0]], run) {
			continue
		}
		runes := []rune(run)
		lastTwo := string(runes[len(runes)-2:])
		end := strings.TrimLeftFunc(lastTwo, func(r rune) bool { return !unicode.IsDigit(r) })
		shown.WriteString(input[done:at[0]] + "***" + end)
		done = at[1]
	}
	return shown.String() + input[done:]
}
