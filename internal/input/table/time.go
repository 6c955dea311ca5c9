package table

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	dateAndClock = regexp.MustCompile(`^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?(.+?)(?:T|,? +|_)` +
		`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([AP]M)? ?(Z|UTC|GMT|(?:UTC|GMT)? ?([-+]\d\d?):?(\d\d)?)?$`)
	compactTime = regexp.MustCompile(`^(\d{8})T?(\d\d)(\d\d)(\d\d)`)
	webLogTime  = regexp.MustCompile(`^\[?(\d\d?/[A-Z]{3}/\d{4}):([^]]*)]?$`) // 14/Dec/2026:10:31:00 +0430
	unixTime    = regexp.MustCompile(`^(1\d{9})(?:\.?(\d{3}))?$`)
	serialTime  = regexp.MustCompile(`^\d{5}([.,]\d+)?$`)

	errNotTime = errors.New("not a time; write it like 2026-03-01T05:04:03.210Z")
)

// Time parses a date in any spelling that [DateOrder.Date] takes with a time of
// day, or a Unix time. One without an offset is in zone. Its errors quote no more than a date.
func (order DateOrder) Time(text string, zone *time.Location) (time.Time, error) {
	text = strings.ToUpper(Plain(text))
	text = compactTime.ReplaceAllString(text, "$1 $2:$3:$4")
	text = webLogTime.ReplaceAllString(text, "$1 $2")
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // 0 if absent
		return n
	}
	if m := unixTime.FindStringSubmatch(text); m != nil {
		seconds, milliseconds := number(m[1]), number(m[2])
		return time.Unix(int64(seconds), int64(milliseconds)*1e6), nil
	}
	m := dateAndClock.FindStringSubmatch(text)
	switch {
	case m == nil && serialTime.MatchString(text):
		return time.Time{}, errors.New("a spreadsheet's day number; format the column as dates with times")
	case m == nil:
		return time.Time{}, errNotTime
	}
	day, err := order.Date(m[1])
	if err != nil {
		return time.Time{}, err
	}
	hour, minute, second := number(m[2]), number(m[3]), number(m[4])
	fraction := m[5]
	half := m[6] // AM, PM or ""
	hasOffset := m[7] != ""
	signedHours := m[8] // "" for Z, or for UTC or GMT alone
	offsetHours := number(strings.TrimLeft(signedHours, "+-"))
	offsetMinutes := number(m[9])

	badClock := hour > 23 || minute > 59 || second > 59 || half != "" && (hour < 1 || hour > 12)
	badOffset := offsetHours > 14 || offsetMinutes > 59
	if badClock || badOffset {
		return time.Time{}, errNotTime
	}
	switch half {
	case "AM":
		hour %= 12
	case "PM":
		hour = hour%12 + 12
	}
	if hasOffset {
		offset := offsetHours*3600 + offsetMinutes*60
		if strings.HasPrefix(signedHours, "-") {
			offset = -offset
		}
		zone = time.FixedZone("", offset)
	}
	nanoseconds := number((fraction + "000000000")[:9])
	year, month, date := day.Time().Date()
	return time.Date(year, month, date, hour, minute, second, nanoseconds, zone), nil
}
