package intake

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/nyaruka/phonenumbers"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// maskOwnNumbers hides a message's phone numbers wherever text repeats them, in whatever form.
// It looks for the digits after the country code, and leaves their last two. Other digits stay.
func maskOwnNumbers(text string, parties cdr.Parties) string {
	if len(text) < minNumberDigits {
		return text
	}
	for _, address := range [...]cdr.Address{parties.To, parties.From} {
		if address.IsNumber() {
			text = maskDigits(text, nationalDigits(address))
		}
	}
	return text
}

func maskDigits(text, digits string) string {
	if !mayHoldDigits(text, digits) {
		return text
	}
	var masked strings.Builder
	for runes := []rune(text); len(runes) > 0; {
		length := lengthOfDigits(runes, digits)
		if length == 0 {
			masked.WriteRune(runes[0])
			runes = runes[1:]
			continue
		}
		masked.WriteString("***" + digits[len(digits)-2:])
		runes = runes[length:]
	}
	return masked.String()
}

// mayHoldDigits is a quick test that most text fails: whether it has the digits in order, with anything between them.
func mayHoldDigits(text, digits string) bool {
	found := 0
	for i := 0; i < len(text) && found < len(digits); i++ {
		if text[i] > unicode.MaxASCII {
			return true
		}
		if text[i] == digits[found] {
			found++
		}
	}
	return found == len(digits)
}

// lengthOfDigits returns how many runes at the start of text spell the digits, in any script and with marks between them, or 0.
func lengthOfDigits(text []rune, digits string) int {
	const mostMarks = 2
	found, marks := 0, 0
	for i, r := range text {
		switch {
		case table.Plain(string(r)) == digits[found:found+1]:
			found, marks = found+1, 0
		case found == 0 || marks == mostMarks || unicode.IsLetter(r) || unicode.IsDigit(r):
			return 0
		default:
			marks++
		}
		if found == len(digits) {
			return i + 1
		}
	}
	return 0
}

// digitRun is digits as a phone number may be written.
var digitRun = regexp.MustCompile(`\d(?:[ .()-]{0,2}\d){6,}`)

// maskUnknown is [maskOwnNumbers] for a receipt whose message is not known, and so neither are its numbers for sure.
func (t *taking) maskUnknown(text string, r *receipt) string {
	return t.parser.plan.maskAnyNumber(maskOwnNumbers(text, r.message.parties))
}

// maskAnyNumber hides whatever is a mobile number.
func (p *dialPlan) maskAnyNumber(text string) string {
	for _, run := range digitRun.FindAllString(table.Plain(text), -1) {
		// Marks may stand within a number, or between it and a serial.
		groups := strings.FieldsFunc(run, func(r rune) bool { return !unicode.IsDigit(r) })
		for first := range groups {
			text = maskOwnNumbers(text, cdr.Parties{To: p.mobileIn(strings.Join(groups[first:], ""))})
		}
	}
	return text
}

// mobileIn returns the mobile number that digits are, or a home one that they hold after its 0 or its country code, or nothing.
func (p *dialPlan) mobileIn(digits string) cdr.Address {
	readings := []string{digits}
	if len(digits) > minBareInternational {
		readings = append(readings, "+"+digits)
	}
	for _, prefix := range []string{"0", p.countryCode} {
		for at := 0; at+len(prefix)+p.mobileLength <= len(digits); at++ {
			if rest, found := strings.CutPrefix(digits[at:], prefix); found && rest[0] != '0' {
				readings = append(readings, rest[:p.mobileLength])
			}
		}
	}
	for _, reading := range readings {
		number, err := phonenumbers.Parse(reading, p.region)
		if err == nil && isMobile(number) {
			return cdr.Address(phonenumbers.Format(number, phonenumbers.E164))
		}
	}
	return ""
}

func isMobile(number *phonenumbers.PhoneNumber) bool {
	kind := phonenumbers.GetNumberType(number)
	return kind == phonenumbers.MOBILE || kind == phonenumbers.FIXED_LINE_OR_MOBILE
}
