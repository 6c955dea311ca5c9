package cdr

import (
	"errors"
	"time"
)

// Instant is a time in milliseconds since 1970, written 2026-03-01T05:04:03.210Z.
type Instant int64

// InstantOf drops what t holds below a millisecond.
func InstantOf(t time.Time) Instant { return Instant(t.UnixMilli()) }

// Time returns the instant in UTC.
func (t Instant) Time() time.Time { return time.UnixMilli(int64(t)).UTC() }

// Hour returns the UTC hour that holds the instant.
func (t Instant) Hour() Hour {
	const length = secondsPerHour * 1000
	if t%length < 0 { // division rounds towards zero
		return Hour(t/length - 1)
	}
	return Hour(t / length)
}

// Append appends the instant's text to b.
func (t Instant) Append(b []byte) []byte { return append(t.appendClock(b), 'Z') }

// AppendLocal appends the instant as a clock at offset shows it:
// 2026-03-01T09:34:03.210+04:30.
func (t Instant) AppendLocal(b []byte, offset UTCOffset) []byte {
	local := t + Instant(offset)*60_000
	b = local.appendClock(b)
	sign, minutes := byte('+'), int(offset)
	if minutes < 0 {
		sign, minutes = '-', -minutes
	}
	b = append(b, sign)
	b = appendDigits(b, minutes/60, 2)
	b = append(b, ':')
	return appendDigits(b, minutes%60, 2)
}

func (t Instant) appendClock(b []byte) []byte {
	utc := t.Time()
	b = appendSeconds(b, utc)
	b = append(b, '.')
	return appendDigits(b, utc.Nanosecond()/1e6, 3)
}

// appendSeconds appends an RFC 3339 time up to its seconds. It is twice as fast as package time.
func appendSeconds(b []byte, utc time.Time) []byte {
	year, month, day := utc.Date()
	if year < 0 || year > 9999 {
		return utc.AppendFormat(b, "2006-01-02T15:04:05")
	}
	hour, minute, second := utc.Clock()
	b = append(b, '0'+byte(year/1000))
	b = appendTwoDigits(b, '0'+byte(year/100%10), year%100)
	b = appendTwoDigits(b, '-', int(month))
	b = appendTwoDigits(b, '-', day)
	b = appendTwoDigits(b, 'T', hour)
	b = appendTwoDigits(b, ':', minute)
	return appendTwoDigits(b, ':', second)
}

func (t Instant) String() string { return string(t.Append(nil)) }

// MarshalText implements [encoding.TextMarshaler].
func (t Instant) MarshalText() ([]byte, error) { return t.Append(nil), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *Instant) UnmarshalText(text []byte) error {
	parsed, err := time.Parse(time.RFC3339, string(text))
	year := parsed.UTC().Year() // an offset can move a time out of the years that have four digits
	if err != nil || year < 0 || year > 9999 {
		return errors.New("not a time; write it like 2026-03-01T05:04:03.210Z")
	}
	*t = InstantOf(parsed)
	return nil
}

// UTCOffset is how far a local clock is ahead of UTC, in minutes.
type UTCOffset int16

// Hour is a UTC hour, counted from 1970 and written 2026-03-01T05:00:00Z.
// The next hour is h+1.
type Hour int64

const (
	secondsPerHour = 60 * 60
	secondsPerDay  = 24 * secondsPerHour
)

// Start returns the hour's first instant.
func (h Hour) Start() Instant { return Instant(h) * secondsPerHour * 1000 }

// Append appends the hour's text to b.
func (h Hour) Append(b []byte) []byte { return append(appendSeconds(b, h.Start().Time()), 'Z') }

func (h Hour) String() string { return string(h.Append(nil)) }

// MarshalText implements [encoding.TextMarshaler].
func (h Hour) MarshalText() ([]byte, error) { return h.Append(nil), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hour) UnmarshalText(text []byte) error {
	var t Instant
	if err := t.UnmarshalText(text); err != nil || t.Hour().Start() != t {
		return errors.New("not a whole UTC hour; write it like 2026-03-01T05:00:00Z")
	}
	*h = t.Hour()
	return nil
}

// Day is a calendar date, counted from 1970-01-01 and written 2026-03-01.
// The next day is d+1.
type Day int32

// DayOf returns the date that t shows in its own location.
func DayOf(t time.Time) Day {
	year, month, day := t.Date()
	return Day(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// Time returns midnight UTC of the date.
func (d Day) Time() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

func (d Day) String() string { return d.Time().Format(time.DateOnly) }

// MarshalText implements [encoding.TextMarshaler].
func (d Day) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Day) UnmarshalText(text []byte) error {
	parsed, err := time.Parse(time.DateOnly, string(text))
	if err != nil || parsed.Unix() <= 0 { // day 0 stands for none
		return errors.New("not a date; write it like 2026-03-01")
	}
	*d = DayOf(parsed)
	return nil
}

// Month is a calendar month, counted from 1970-01 and written 2026-03.
type Month int32

// Month returns the month that the day is in.
func (d Day) Month() Month {
	year, month, _ := d.Time().Date()
	return Month((year-1970)*12 + int(month) - 1)
}

// FirstDay returns the month's first day.
func (m Month) FirstDay() Day {
	return DayOf(time.Date(1970, time.Month(m+1), 1, 0, 0, 0, 0, time.UTC))
}

// LastDay returns the month's last day.
func (m Month) LastDay() Day { return (m + 1).FirstDay() - 1 }

func (m Month) String() string { return m.FirstDay().Time().Format("2006-01") }

// MarshalText implements [encoding.TextMarshaler].
func (m Month) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *Month) UnmarshalText(text []byte) error {
	parsed, err := time.Parse("2006-01", string(text))
	*m = DayOf(parsed).Month()
	if err != nil || *m <= 0 { // month 0 stands for none
		return errors.New("not a month; write it like 2026-03")
	}
	return nil
}
