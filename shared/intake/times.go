package intake

import (
	"errors"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/smpp"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Spans of time, in the unit of an instant.
const (
	oneSecond = cdr.Instant(time.Second / time.Millisecond)
	oneMinute = 60 * oneSecond
	oneDay    = 24 * 60 * oneMinute
)

// maxClockSkew is how far in the future input may be dated.
const maxClockSkew = oneDay

// leastZoneError is less than any mistake of zone that is likely, and more than any clock drifts.
const leastZoneError = 25 * oneMinute

func (p *parser) refuseFuture(f field.Field, t cdr.Instant) {
	if t > p.now+maxClockSkew {
		p.fail(reasonFuture, f, "more than a day in the future; check the sender's clock")
	}
}

// senderZone is the zone of the times that the sender wrote itself.
func (p *parser) senderZone() cdr.Zone {
	switch {
	case p.source == nil:
	case p.source.Zone != nil:
		return *p.source.Zone
	case p.source.Like != "": // a gateway writes its own host's time, whatever the operator
		return p.config.Zone
	}
	return p.operator.Zone
}

// carrierZone is the zone of the dates in a receipt's text. A source's zone is
// meant for them only if they are all the times that the source has.
func (p *parser) carrierZone() cdr.Zone {
	if p.source != nil && p.source.Like == "" && !p.has(field.EventTime) {
		return p.senderZone()
	}
	return p.operator.Zone
}

// parseTime reads a time in a field of its own. Ten digits that start with 1 are a Unix time, and not SMPP's.
func (p *parser) parseTime(text []byte) (cdr.Instant, error) {
	var t time.Time
	// A time with a zone is longer than one without, and a failed try is slow.
	mayHaveZone := len(text) > len(time.DateTime)
	if mayHaveZone && t.UnmarshalText(text) == nil {
		return instantOf(t)
	}
	return p.parseLocalTime(string(text), p.senderZone().Location())
}

func (p *parser) parseLocalTime(text string, zone *time.Location) (cdr.Instant, error) {
	// This is what logs and databases write, so it is kept away from the slower readers.
	t, err := time.ParseInLocation(time.DateTime, text, zone)
	if err == nil && t.Year() >= 1970 {
		return instantOf(t)
	}
	t, err = table.DateOrder(p.config.Files.DateOrder).Time(text, zone)
	if err == nil {
		return instantOf(t)
	}
	if t, ok := smpp.ParseDate(withoutZeroFraction(table.Plain(text)), zone, p.operator.LongYears); ok {
		return instantOf(t)
	}
	return 0, err
}

// parseCarrierTime reads a date in a receipt's text.
func (p *parser) parseCarrierTime(text string) (cdr.Instant, error) {
	zone := p.carrierZone().Location()
	if t, ok := smpp.ParseDate(table.Plain(text), zone, p.operator.LongYears); ok {
		return instantOf(t)
	}
	return p.parseLocalTime(text, zone)
}

func instantOf(t time.Time) (cdr.Instant, error) {
	if t.UnixMilli() <= 0 || t.Year() > 9000 {
		return 0, errors.New("not between the years 1970 and 9000; check the sender's clock")
	}
	return cdr.InstantOf(t), nil
}

// lastMeantBy returns the last instant that a carrier's time can stand for.
// Carriers leave out the seconds, or their fraction, so 10:31 means up to 10:31:59.999.
func lastMeantBy(t cdr.Instant) cdr.Instant {
	switch {
	case t%oneMinute == 0:
		return t + oneMinute - 1
	case t%oneSecond == 0:
		return t + oneSecond - 1
	}
	return t
}
