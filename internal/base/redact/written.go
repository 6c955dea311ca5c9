package redact

import (
	"regexp"
	"strings"
	"unicode"
)

// phoneDigits is the fewest digits of a national mobile number.
const phoneDigits = 9

var (
	amount    = regexp.MustCompile(`^(?:0|[1-9]\d{0,7})\.\d{1,6}$`)
	figure    = regexp.MustCompile(`\d+(?:\.\d+)*`)
	yearOrDay = regexp.MustCompile(`^20[2-9]\d(?:-?[01]\d-?[0-3]\d)?\D`)
)

// Prose is [Numbers] for what a person wrote. It shows decimal amounts below a hundred million.
func Prose(text string) string {
	return hide(text, func(_, run string) bool {
		rest := figure.ReplaceAllStringFunc(run, func(f string) string { return amount.ReplaceAllString(f, "") })
		// More digits beside an amount may make a phone number with it.
		return digitsIn(rest) <= 1
	})
}

// Reference is [Numbers] for a ticket or another id, in which serial numbers are
// usual. It hides only runs that are long enough to dial, after any year or date.
func Reference(text string) string {
	return hide(text, func(before, run string) bool {
		if strings.HasSuffix(before, "+") {
			return digitsIn(run) < phoneDigits
		}
		serial := yearOrDay.ReplaceAllString(run, "")
		if strings.HasPrefix(serial, "000") { // padding: a dialled number starts with at most two zeros
			serial = strings.TrimLeft(serial, "0")
		}
		return digitsIn(serial) < phoneDigits
	})
}

func digitsIn(text string) (n int) {
	for _, r := range text {
		if unicode.IsDigit(r) {
			n++
		}
	}
	return n
}
