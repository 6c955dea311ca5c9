package smpp

import (
	"strconv"
	"strings"
	"time"
)

// ParseDate reads a date of a receipt: 10, 12 or 14 digits in zone, or SMPP's
// absolute time, which has its own offset. Twelve digits that are valid both as
// YYMMDDhhmmss and as YYYYMMDDhhmm are the former, unless longYears is set.
func ParseDate(text string, zone *time.Location, longYears bool) (time.Time, bool) {
	if len(text) == len("YYMMDDhhmmsstnn+") && (text[15] == '+' || text[15] == '-') {
		return parseAbsolute(text)
	}
	switch len(text) {
	case 10:
		return parse("20"+text+"00", zone)
	case 12:
		short, isShort := parse("20"+text, zone)
		long, isLong := parse(text+"00", zone)
		if isLong && (longYears || !isShort) {
			return long, true
		}
		return short, isShort
	}
	return parse(text, zone)
}

// parseAbsolute reads YYMMDDhhmmsstnn+, where t is tenths of a second and nn is the
// offset from UTC in quarters of an hour, with its sign last.
func parseAbsolute(text string) (time.Time, bool) {
	quarters, err := strconv.Atoi(text[15:] + text[13:15])
	validOffset := err == nil && -12*4 <= quarters && quarters <= 14*4
	tenths := text[12] - '0'
	t, validTime := parse("20"+text[:12], time.FixedZone("", quarters*15*60))
	t = t.Add(time.Duration(tenths) * 100 * time.Millisecond)
	return t, validTime && validOffset && tenths <= 9
}

// parse reads YYYYMMDDhhmmss. It takes only this century, so that 260305103045 is never the year 2603.
func parse(digits string, zone *time.Location) (time.Time, bool) {
	t, err := time.ParseInLocation("20060102150405", digits, zone)
	return t, err == nil && len(digits) == 14 && strings.HasPrefix(digits, "20")
}
