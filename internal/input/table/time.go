package table

import (
	"cmp"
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
	text = compactTime.ReplaceAllString(strings.ToUpper(Plain(text)), "$1 $2:$3:$4")
	text = webLogTime.ReplaceAllString(text, "$1 $2")
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // 0 if absent
		return n
	}
	if m := unixTime.FindStringSubmatch(text); m != nil {
		return time.Unix(int64(number(m[1])), int64(number(m[2]))*1e6), nil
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
	hour, minute, second, half := number(m[2]), number(m[3]), number(m[4]), m[6]
	offsetHours, offsetMinutes := number(strings.TrimLeft(m[8], "+-")), number(m[9])
	if hour > 23 || minute > 59 || second > 59 || half != "" && (hour < 1 || hour > 12) || offsetHours > 14 || offsetMinutes > 59 {
		return time.Time{}, errNotTime
	}
	if half != "" {
		hour = hour%12 + 12*strings.Count(half, "P")
	}
	if m[7] != "" {
		zone = time.FixedZone("", number(cmp.Or(m[8], "+")[:1]+strconv.Itoa(offsetHours*3600+offsetMinutes*60)))
	}
	year, month, date := day.Time().Date()
	return time.Date(year, month, date, hour, minute, second, number((m[5] + "000000000")[:9]), zone), nil
}
