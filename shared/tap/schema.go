package tap

import (
	"math"
	"regexp"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// form is how an item's content is laid out.
type form uint8

const (
	formUnknown form = iota
	formGroup        // fields in a fixed order, each at most once
	formChoice       // exactly one of the fields
	formList         // one or more of the fields, in any order
	formInteger
	formText
	formDigits
	formLetter
	formPattern
	formLocalTime
	formOffset
	formBCD
	formOctets
)

// itemType is what a tag means. In TAP and RAP it means the same everywhere.
type itemType struct {
	name     string
	form     form
	fields   []field
	min, max int64 // an integer's value, or any other primitive's size in bytes
	letters  string
	pattern  *regexp.Regexp
}

// field is a tag, marked with must if its group is invalid without it.
type field ber.Tag

const must field = 1 << 16

func (f field) tag() ber.Tag    { return ber.Tag(f &^ must) }
func (f field) mandatory() bool { return f&must != 0 }

func (t *itemType) constructed() bool {
	return t.form == formGroup || t.form == formChoice || t.form == formList
}

// index returns the position of tag among t's fields, or -1.
func (t *itemType) index(tag ber.Tag) int {
	return slices.IndexFunc(t.fields, func(f field) bool { return f.tag() == tag })
}

type itemTypes map[ber.Tag]itemType

// tagCount is one more than the highest tag of the schema.
const tagCount = 556

// schema has the type of each tag. The tables are in the files schema_*.go.
var schema = func() (byTag [tagCount]itemType) {
	for _, types := range []itemTypes{fileItems, rapItems, eventItems, contentItems} {
		for tag, t := range types {
			byTag[tag] = t
		}
	}
	return byTag
}()

// typeOf returns a type of formUnknown for a tag that the schema lacks.
func typeOf(tag ber.Tag) *itemType {
	if tag >= tagCount {
		tag = 0
	}
	return &schema[tag]
}

// The rest of this file is the vocabulary of the schema tables.

func group(name string, fields ...field) itemType {
	return itemType{name: name, form: formGroup, fields: fields}
}

func choice(name string, fields ...field) itemType {
	return itemType{name: name, form: formChoice, fields: fields}
}

func list(name string, fields ...field) itemType {
	return itemType{name: name, form: formList, fields: fields}
}

func longTime(name string) itemType  { return group(name, 16|must, 231|must) }
func shortTime(name string) itemType { return group(name, 16|must, 232|must) }

func integer(name string) itemType { return primitive(name, formInteger).within(0, math.MaxInt64) }
func text(name string) itemType    { return primitive(name, formText) }
func digits(name string) itemType  { return primitive(name, formDigits) }
func bcd(name string) itemType     { return primitive(name, formBCD) }
func octets(name string) itemType  { return primitive(name, formOctets) }

func letter(name, letters string) itemType {
	return itemType{name: name, form: formLetter, min: 1, max: 1, letters: letters}
}

func matching(name string, pattern *regexp.Regexp) itemType {
	return itemType{name: name, form: formPattern, min: 1, max: ber.MaxItem, pattern: pattern}
}

func primitive(name string, f form) itemType {
	return itemType{name: name, form: f, min: 1, max: ber.MaxItem}
}

func (t itemType) within(low, high int64) itemType {
	t.min, t.max = low, high
	return t
}

func sequenceNumber(name string) itemType { return digits(name).within(5, 5) }
