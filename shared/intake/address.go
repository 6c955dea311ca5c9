package intake

import (
	"errors"
	"regexp"
	"strings"
	"unicode"

	"github.com/nyaruka/phonenumbers"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	minNumberDigits    = 7 // with the country code
	maxNumberDigits    = 15
	minShortCodeDigits = 3
	maxShortCodeDigits = 8 // if it cannot be a national number
	// minBareInternational is the fewest digits taken as a number that lost its plus.
	minBareInternational = 10
)

var (
	errNotNumber = errors.New("not a phone number; write it like +<country code><number>")
	errRounded   = errors.New("a spreadsheet rounded this number (E+ notation); format the column as text and export it again")

	roundedNumber = regexp.MustCompile(`^\+?\d([.,]\d+[eE]\+?|[eE]\+)\d+$`)
)

// parse returns the normal form of a phone number, a short code or a name.
func (p *dialPlan) parse(raw []byte) (cdr.Address, error) {
	text, err := parseText(raw)
	if err != nil {
		return "", err
	}
	if number, ok := p.plainNumber(text); ok {
		return number, nil
	}
	plain := table.Plain(text)
	if isRounded(plain) {
		return "", errRounded
	}
	whole := withoutZeroFraction(plain)
	dialled, numeric := dialledDigits(whole)
	switch {
	case numeric && (len(dialled) >= minNumberDigits || dialled[0] == '+'):
		return p.parseNumber(dialled)
	case numeric && dialled == whole && len(dialled) >= minShortCodeDigits:
		return cdr.Address(dialled), nil
	case countDigits(plain) >= minNumberDigits:
		return "", errNotNumber // as a name, a number with a slip in it would be stored in clear
	}
	return cdr.Address(text), nil
}

// parseNumber reads digits, perhaps after a plus. It tries them as they would be dialled at home,
// then as a short code, and last as an international number that has lost its plus.
func (p *dialPlan) parseNumber(dialled string) (cdr.Address, error) {
	if rest, ok := strings.CutPrefix(dialled, "00"); ok {
		dialled = "+" + rest
	}
	if number, ok := p.possible(dialled); ok {
		return number, nil
	}
	switch {
	case isE164(dialled):
		return cdr.Address(dialled), nil
	case dialled[0] == '+' || dialled[0] == '0':
	case len(dialled) <= maxShortCodeDigits:
		return cdr.Address(dialled), nil
	case len(dialled) >= minBareInternational:
		if number, ok := p.possible("+" + dialled); ok {
			return number, nil
		}
	}
	return "", errNotNumber
}

// possible returns the number that digits dial, if it has a length that its country allows.
func (p *dialPlan) possible(dialled string) (cdr.Address, bool) {
	number, err := phonenumbers.Parse(dialled, p.region)
	if err != nil || phonenumbers.IsPossibleNumberWithReason(number) != phonenumbers.IS_POSSIBLE {
		return "", false
	}
	e164 := phonenumbers.Format(number, phonenumbers.E164)
	return cdr.Address(e164), isE164(e164)
}

// isRounded reports whether text is a number in the notation that a spreadsheet gives to long ones, such as 9.37E+10.
func isRounded(text string) bool {
	return strings.ContainsAny(text, "+.,") && roundedNumber.MatchString(text)
}

func countDigits(text string) (n int) {
	for i := range len(text) {
		if '0' <= text[i] && text[i] <= '9' {
			n++
		}
	}
	return n
}

func isE164(text string) bool {
	digits := len(text) - 1
	return cdr.Address(text).IsNumber() && text[1] != '0' && minNumberDigits <= digits && digits <= maxNumberDigits
}

// dialledDigits drops the punctuation of a written number, and reports whether
// only digits are left, perhaps after a plus.
func dialledDigits(text string) (string, bool) {
	var dialled []byte
	for _, r := range text {
		switch {
		case '0' <= r && r <= '9', r == '+' && len(dialled) == 0:
			dialled = append(dialled, byte(r))
		case strings.ContainsRune("()./'", r), unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Cf):
		default:
			return "", false
		}
	}
	return string(dialled), len(dialled) > 1
}
