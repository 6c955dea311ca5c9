package intake

import (
	"strconv"
	"strings"
	"sync"

	"github.com/nyaruka/phonenumbers"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// dialPlan reads addresses as they are written in one region, which is called home here.
type dialPlan struct {
	region      string
	countryCode string
	// strayZero starts a home number that kept its trunk prefix: +93 0 70... It is empty where there is no such prefix.
	strayZero string
	// mobileLength is how many digits a home mobile number has after its country code, and mobileStart the usual first of them.
	mobileLength int
	mobileStart  byte
	// plainPrefixes may stand before a home mobile number and leave no doubt of it, as 93 and 0 do in Afghanistan.
	plainPrefixes []string
}

// dialPlans has the plan of each region that has been asked for. Making one takes longer than reading a small batch.
var dialPlans sync.Map

func newDialPlan(region string) *dialPlan {
	if plan, made := dialPlans.Load(region); made {
		return plan.(*dialPlan)
	}
	plan := &dialPlan{region: region, countryCode: strconv.Itoa(phonenumbers.GetCountryCodeForRegion(region))}
	if phonenumbers.GetNddPrefixForRegion(region, true) == "0" {
		plan.strayZero = "+" + plan.countryCode + "0"
	}
	if example := phonenumbers.GetExampleNumberForType(region, phonenumbers.MOBILE); example != nil {
		plan.learnMobiles(phonenumbers.GetNationalSignificantNumber(example))
	}
	dialPlans.Store(region, plan)
	return plan
}

// learnMobiles takes the form of the region's mobile numbers from an example. A prefix is plain
// if it makes the digits too long for a number of their own, and the library takes it off.
func (p *dialPlan) learnMobiles(example string) {
	p.mobileLength, p.mobileStart = len(example), example[0]
	whole := cdr.Address("+" + p.countryCode + example)
	for _, prefix := range []string{p.countryCode, "0"} {
		length := len(prefix) + len(example)
		tooLong := length > maxNumberDigits || countryOf(whole).verdicts[length] == phonenumbers.TOO_LONG
		if read, _ := p.possible(prefix + example); tooLong && read == whole {
			p.plainPrefixes = append(p.plainPrefixes, prefix)
		}
	}
}

// plainNumber reads the forms in which gateways write nearly every number. The library is too slow for that.
func (p *dialPlan) plainNumber(text string) (cdr.Address, bool) {
	if isE164(text) {
		return cdr.Address(text), !p.hasStrayZero(text)
	}
	for _, prefix := range p.plainPrefixes {
		national, found := strings.CutPrefix(text, prefix)
		if found && len(national) == p.mobileLength && national[0] == p.mobileStart && usertext.IsDigits(national) {
			return cdr.Address("+" + p.countryCode + national), true
		}
	}
	return "", false
}

func (p *dialPlan) hasStrayZero(number string) bool {
	return p.strayZero != "" && strings.HasPrefix(number, p.strayZero)
}
