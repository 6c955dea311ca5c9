package source

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

// fold returns a column's name as it is compared: its letters and digits, in upper case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == 'ي': // Arabic and Persian keyboards type these two differently
			return 'ی'
		case r == 'ك':
			return 'ک'
		case unicode.IsLetter(r) || unicode.IsDigit(r):
			return unicode.ToUpper(r)
		}
		return -1
	}, norm.NFC.String(table.Plain(name)))
}

// lookalike says by what other names people call a field. All are folded.
type lookalike struct {
	field field.Field
	usual *regexp.Regexp
	// misspelt gives the names whose misspellings count too, and by how many letters one may be off.
	misspelt map[string]int
}

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:` + strings.Join(patterns, "|") + `)$`)
}

const (
	ofMessage = `(?:SMS|MESSAGE|MSG)`
	numberOf  = `(?:N|NB|NO|NR|NUM|NUMBER|COUNT|TOTAL)(?:OF)?`
	counted   = `(?:COUNT|CNT|QTY|QUANTITY|TOTAL)`
	part      = `(?:SEGMENT|SEG|PART|PDU|PAGE|FRAGMENT)`
)

// priceSetters are the fields that set a price, and that have a default. To ignore one makes a wrong bill and no error.
var priceSetters = []lookalike{
	{
		field.Segments,
		anyOf(
			`(?:`+numberOf+`|BILLED|BILLABLE|CHARGED)?`+ofMessage+`?`+part+`S(?:`+counted+`|NUM|NUMBER|SENT|USED)?`,
			ofMessage+`?`+part+counted, numberOf+part, numberOf+ofMessage+`S?`, ofMessage+`S?`+counted,
			`(?:SMS|MESSAGE|BILLING|BILLED|BILLABLE)UNITS`,
		),
		map[string]int{"SEGMENTCOUNT": 2, "SEGMENTS": 1, "NUMSEGMENTS": 1, "SMSCOUNT": 1, "PDUCOUNT": 1, "PARTCOUNT": 1, "MESSAGECOUNT": 1},
	},
	{
		field.AccountID,
		anyOf(`(?:BILLING|CUSTOMER|CLIENT|USER|SUB)?(?:ACCOUNT|ACCT|ACC|ACNT)(?:ID|NO|NR|NUM|NUMBER|CODE|REF|REFERENCE|UUID|GUID)?`),
		map[string]int{"ACCOUNTID": 2, "ACCOUNT": 1, "ACCOUNTNUMBER": 1},
	},
	{
		field.Direction,
		anyOf(`(?:`+ofMessage+`|TRAFFIC)?(?:DIRECTION|DIR)`, `MOMT`, `MTMO`, `(?:IS)?(?:INBOUND|OUTBOUND)`, `ISM[OT]`),
		map[string]int{"DIRECTION": 1},
	},
	{
		field.ChargeType,
		anyOf(`(?:CHARGE|CHARGING|CHG)(?:TYPE|CLASS|CATEGORY|KIND)`, `TRAFFICTYPE`),
		map[string]int{"CHARGETYPE": 2},
	},
	{
		field.BillingIndicator,
		anyOf(`(?:IS|NON)?(?:BILLABLE|CHARGEABLE|FREE|FREEOFCHARGE)`, `(?:BILL|BILLING|CHARGE|CHARGING)(?:INDICATOR|IND|FLAG)`, `BILLINGTYPE`),
		map[string]int{"BILLINGINDICATOR": 2, "BILLABLE": 1, "CHARGEABLE": 1},
	},
}

// otherThing matches names that are a letter or two from a field's, but are words in their own right.
var otherThing = anyOf(`SEGMENT`, `.*(?:COST|AMOUNT|TIME|NAME)`, `AMOUNTID`, `ACCOUNTI[PN]`)

func (l lookalike) matches(folded string) bool {
	if l.usual.MatchString(folded) {
		return true
	}
	for name, edits := range l.misspelt {
		if len(folded) <= len(name)+edits && table.WithinEdits(folded, name, edits) {
			return !otherThing.MatchString(folded)
		}
	}
	return false
}

// resembled returns the first of the fields that a column looks like. A nested
// member is judged by its own name, and by that with its parent's: account.id is like accountId.
func resembled(path string, among []lookalike) (field.Field, bool) {
	steps := slices.DeleteFunc(strings.Split(path, "."), func(step string) bool { return step == "" || usertext.IsDigits(step) })
	for from := max(0, len(steps)-2); from < len(steps); from++ {
		folded := fold(strings.Join(steps[from:], ""))
		for _, candidate := range among {
			if candidate.matches(folded) {
				return candidate.field, true
			}
		}
	}
	return 0, false
}
