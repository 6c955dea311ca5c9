package cdr

import (
	"errors"
	"time"
	_ "time/tzdata" // a bare container has no zone files
)

// Zone is a named time zone. The zero Zone is UTC.
type Zone struct{ location *time.Location }

// LoadZone returns the IANA zone called name.
func LoadZone(name string) (Zone, error) {
	location, err := time.LoadLocation(name)
	// "" and "Local" load, but mean different things on different machines.
	if err != nil || name == "" || name == "Local" {
		return Zone{}, errors.New("not a time zone; write an IANA name such as Asia/Kabul")
	}
	return Zone{location}, nil
}

// Location returns the zone for use with package time.
func (z Zone) Location() *time.Location {
	if z.location == nil {
		return time.UTC
	}
	return z.location
}

func (z Zone) String() string { return z.Location().String() }

// Date returns the local calendar date at t.
func (z Zone) Date(t Instant) Day { return DayOf(t.Time().In(z.Location())) }

// Offset returns the zone's offset at t.
func (z Zone) Offset(t Instant) UTCOffset {
	_, seconds := t.Time().In(z.Location()).Zone()
	return UTCOffset(seconds / 60)
}

// SettlementDay returns the day that an hour is settled in: the local date of
// its last instant. Days are thus made of whole hours, even where local
// midnight falls inside one.
func (z Zone) SettlementDay(h Hour) Day { return z.Date((h + 1).Start() - 1) }

// FirstHour returns the first hour of a settlement day. Its last is
// FirstHour(d+1)-1.
func (z Zone) FirstHour(d Day) Hour {
	const furthestAhead = 15 // hours; no zone is so far ahead of UTC
	h := Hour(d)*24 - furthestAhead
	for z.SettlementDay(h) < d {
		h++
	}
	return h
}
