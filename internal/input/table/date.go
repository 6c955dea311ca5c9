package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

var (
	// A spreadsheet adds midnight to a date.
	midnight    = regexp.MustCompile(`[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$`)
	compactDate = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`)
	spelledDate = regexp.MustCompile(`^(\w+)[-/., ]+(\w+)[-/., ]+(\w+)\.?$`)

	errNotDate = errors.New("not a date; write it like 2026-03-01")
)

// DateOrder says how to read a date such as 03/04/2026. The zero value refuses it.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "day-first"
	MonthFirst DateOrder = "month-first"
)

// Date parses a Gregorian date with a four-digit year.
func (order DateOrder) Date(text string) (cdr.Day, error) {
	text = midnight.ReplaceAllString(strings.ToUpper(Plain(text)), "")
	parts := compactDate.FindStringSubmatch(text)
	if parts == nil {
		parts = spelledDate.FindStringSubmatch(text)
	}
	switch {
	case strings.Contains(text, ":"):
		return 0, errors.New("a time; write the local date alone, like 2026-03-01")
	case len(text) == 5 && usertext.IsDigits(text):
		return 0, errors.New("a spreadsheet's day number; format the column as dates, like 2026-03-01")
	case parts == nil:
		return 0, errNotDate
	}

	a, b, c := parts[1], parts[2], parts[3]
	var readings []cdr.Day
	try := func(year, month, day string) {
		if date, ok := calendarDay(year, month, day); ok {
			readings = append(readings, date)
		}
	}
	try(a, b, c)
	// The order rules out a reading only where the month would be a number: 3 April 2026 is clear in any order.
	if order != MonthFirst || !usertext.IsDigits(b) {
		try(c, b, a)
	}
	if order != DayFirst || !usertext.IsDigits(a) {
		try(c, a, b)
	}
	switch {
	case len(readings) == 0:
		return 0, errNotDate
	case readings[0].Time().Year() < 1900:
		return 0, errors.New("before 1900; if it is a Solar Hijri date, write the Gregorian one")
	case readings[0] != readings[len(readings)-1]:
		return 0, fmt.Errorf("ambiguous; write %s or %s, or give --date-order day-first or month-first", readings[0], readings[1])
	}
	return readings[0], nil
}

// calendarDay returns the day, if the calendar has it. The month is a number, or three or more letters of its name in capitals.
func calendarDay(year, month, day string) (cdr.Day, bool) {
	// What is not a number reads as 0, which is no day or month.
	y, _ := strconv.Atoi(year)
	m, _ := strconv.Atoi(month)
	d, _ := strconv.Atoi(day)
	for named := time.January; named <= time.December && len(month) >= 3; named++ {
		if strings.HasPrefix(strings.ToUpper(named.String()), month) {
			m = int(named)
		}
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	exists := t.Year() == y && int(t.Month()) == m && t.Day() == d // time.Date turns 31 April into 1 May
	return cdr.DayOf(t), exists && len(year) == 4 && usertext.IsDigits(year)
}
