package tap

import (
	"errors"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// utcOffset is in seconds east of Greenwich.
type utcOffset int32

const (
	minute      utcOffset = 60
	quarterHour           = 15 * minute
	hour                  = 60 * minute

	firstSecond = 0            // 1970-01-01 00:00:00; refusing earlier times catches an unset one
	lastSecond  = 253402300799 // 9999-12-31 23:59:59
)

var (
	errOffset = errors.New("the UTC offset is not a whole quarter hour from thirteen hours west to fourteen east")
	errYear   = errors.New("the year is out of range")
)

func (o utcOffset) valid() bool { return o%quarterHour == 0 && -13*hour <= o && o <= 14*hour }

func (o utcOffset) String() string {
	sign := '+'
	if o < 0 {
		sign, o = '-', -o
	}
	return fmt.Sprintf("%c%02d%02d", sign, o/hour, o%hour/minute)
}

// stamp is a time as TAP holds it: a whole second and the offset of the clock
// that showed it.
type stamp struct {
	unix   int64
	offset utcOffset
}

func stampOf(t time.Time) (stamp, error) {
	_, offset := t.Zone()
	s := stamp{t.Unix(), utcOffset(offset)}
	if int(s.offset) != offset || !s.offset.valid() {
		return stamp{}, errOffset
	}
	if wall := s.wall(); wall < firstSecond || wall > lastSecond {
		return stamp{}, errYear
	}
	return s, nil
}

// wall is what the local clock showed, in seconds since it showed 1970.
func (s stamp) wall() int64 { return s.unix + int64(s.offset) }

func (s stamp) time() time.Time {
	return time.Unix(s.unix, 0).In(time.FixedZone("", int(s.offset)))
}

// encodeLong spells the offset out, as headers and trailers do.
func (s stamp) encodeLong(out *ber.Builder, tag ber.Tag) {
	out.Open(tag)
	s.encodeLocal(out)
	out.Text(tagOffset, s.offset.String())
	out.Close()
}

// encodeShort gives the offset as a code into the file's table, as events do.
func (s stamp) encodeShort(out *ber.Builder, tag ber.Tag, code int) {
	out.Open(tag)
	s.encodeLocal(out)
	out.Int(tagOffsetCode, int64(code))
	out.Close()
}

func (s stamp) encodeLocal(out *ber.Builder) {
	wall := time.Unix(s.wall(), 0).UTC()
	year, month, day := wall.Date()
	hours, minutes, seconds := wall.Clock()
	var digits [14]byte
	for i, pair := range [...]int{year / 100, year % 100, int(month), day, hours, minutes, seconds} {
		digits[2*i] = '0' + byte(uint(pair)/10)
		digits[2*i+1] = '0' + byte(uint(pair)%10)
	}
	out.Octets(tagLocalTime, digits[:])
}

// parseOffset reads an offset such as +0430.
func parseOffset(text []byte) (utcOffset, bool) {
	if len(text) != 5 || text[0] != '+' && text[0] != '-' || !usertext.IsDigits(text[1:]) || twoDigits(text[3:]) > 59 {
		return 0, false
	}
	offset := utcOffset(twoDigits(text[1:]))*hour + utcOffset(twoDigits(text[3:]))*minute
	if text[0] == '-' {
		offset = -offset
	}
	return offset, offset.valid()
}

// wallParser reads local times. It remembers the last date, which the next
// time in a file nearly always shares.
type wallParser struct {
	date     [8]byte
	midnight int64
}

// parse reads YYYYMMDDhhmmss as seconds since the same clock showed 1970.
func (p *wallParser) parse(text []byte) (int64, bool) {
	if len(text) != 14 || !usertext.IsDigits(text) {
		return 0, false
	}
	if date := [8]byte(text); date != p.date {
		year := twoDigits(text)*100 + twoDigits(text[2:])
		month := time.Month(twoDigits(text[4:]))
		day := twoDigits(text[6:])
		midnight := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
		// time.Date turns 31 April into 1 May, so a date is real only if it comes back unchanged.
		if y, m, d := midnight.Date(); year == 0 || y != year || m != month || d != day {
			return 0, false
		}
		p.date, p.midnight = date, midnight.Unix()
	}
	hours, minutes, seconds := twoDigits(text[8:]), twoDigits(text[10:]), twoDigits(text[12:])
	valid := hours < 24 && minutes < 60 && seconds < 60
	return p.midnight + int64(hours*3600+minutes*60+seconds), valid
}

func twoDigits(text []byte) int { return int(text[0]-'0')*10 + int(text[1]-'0') }

// period is the earliest and the latest of the stamps it has been given.
type period struct {
	earliest, latest stamp
	known            bool
}

func (p *period) include(s stamp) {
	if !p.known || s.unix < p.earliest.unix {
		p.earliest = s
	}
	if !p.known || s.unix > p.latest.unix {
		p.latest = s
	}
	p.known = true
}
