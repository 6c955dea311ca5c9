package intake

import (
	"strconv"
	"sync"

	"github.com/nyaruka/phonenumbers"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// country is what intake needs of a country's numbering plan. The library is too slow to ask for each number.
type country struct {
	codeLength int
	// verdicts says of each count of digits after the country code whether a number can have it.
	verdicts [maxNumberDigits + 1]phonenumbers.ValidationResult
}

// countries has the country of each three digits that a number can start with. One with an unknown code has none.
var countries = func() (all [1000]func() *country) {
	for start := range all {
		all[start] = sync.OnceValue(func() *country { return countryStarting(start) })
	}
	return all
}()

func countryStarting(threeDigits int) *country {
	for i, code := range []int{threeDigits / 100, threeDigits / 10, threeDigits} {
		if !phonenumbers.GetSupportedCallingCodes()[code] {
			continue
		}
		c := &country{codeLength: i + 1}
		national := uint64(1)
		for length := 1; length <= maxNumberDigits; length++ {
			number := phonenumbers.PhoneNumber{CountryCode: new(int32(code)), NationalNumber: &national}
			c.verdicts[length] = phonenumbers.IsPossibleNumberWithReason(&number)
			national *= 10
		}
		return c
	}
	return nil
}

func countryOf(number cdr.Address) *country {
	if !isE164(string(number)) {
		return nil
	}
	start, _ := strconv.Atoi(string(number[1:4]))
	return countries[start]()
}

// nationalDigits returns a phone number without its country code.
func nationalDigits(number cdr.Address) string {
	if c := countryOf(number); c != nil {
		return number.Dialled()[c.codeLength:]
	}
	return number.Dialled()
}

// hasWrongLength reports whether an address is a phone number with digits missing or added.
// Abroad, one that is longer than the library knows passes, since some countries dial a prefix before their mobiles.
func (p *dialPlan) hasWrongLength(address cdr.Address) bool {
	if !address.IsNumber() {
		// A short code is never as long as a mobile number that lacks one digit.
		return len(address) == p.mobileLength-1 && p.mobileIn(string(address)+"0") != ""
	}
	c := countryOf(address)
	if c == nil {
		return false
	}
	if p.hasStrayZero(string(address)) {
		return true // the library has kept the zero of a national number to make up its length
	}
	verdict := c.verdicts[len(nationalDigits(address))]
	if verdict == phonenumbers.TOO_LONG {
		return address.Dialled()[:c.codeLength] == p.countryCode
	}
	return verdict != phonenumbers.IS_POSSIBLE
}
