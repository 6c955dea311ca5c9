//go:build linux

package soak

import (
	"fmt"
	"slices"
	"time"
)

// model is what the ledger must hold. It is worked out from the docs' rules
// and the script alone, before anything runs.
type model struct {
	tariffs  []tariff // a later one corrects an earlier one
	messages []*message
	paid     map[*account]money
	// These count the inputs that must stay parked.
	quarantined, orphaned int
}

// money is in millionths.
type money int64

func (m money) String() string {
	if m < 0 {
		return "-" + (-m).String()
	}
	return fmt.Sprintf("%d.%06d", int64(m/1e6), int64(m%1e6))
}

// inCents rounds a half away from zero.
func (m money) inCents() string {
	const cent = 10_000
	cents := (max(m, -m) + cent/2) / cent * cent
	if m < 0 {
		cents = -cents
	}
	text := cents.String()
	return text[:len(text)-4]
}

// date is like 2026-03-01, so that its order is that of text.
type date string

var kabul = time.FixedZone("", 270*60)

func localDate(at time.Time) date { return date(at.In(kabul).Format(time.DateOnly)) }

// settlementDay is that of the hour's last instant.
func settlementDay(at time.Time) date {
	return localDate(at.Truncate(time.Hour).Add(time.Hour - time.Millisecond))
}

// dayEnd returns the end of the settlement day that has the time.
func dayEnd(at time.Time) time.Time {
	const end = 19 * time.Hour
	return at.Add(-end).Truncate(day).Add(day + end)
}

type account struct{ id, tenant, tier, currency string }

type tariff struct {
	tier, operator, direction, currency string
	from, to                            date
	flat, freeFailures                  bool
	price, setupFee                     money
	minimum, increment                  int
}

// message is one SMS, which must have one record and its adjustments.
type message struct {
	id, operator, reference, direction string
	at                                 time.Time
	free                               bool
	events                             []string // any of them may make the record
	due                                int      // the step that sends the last input that its record needs
	versions                           []version
	// racesTariff is set if its tariff may come first, which leaves one priced version in place of two.
	racesTariff bool
}

// version is a message's value in one row.
type version struct {
	account           *account
	to, sender, state string
	segments          int

	priced, byHand bool
	charge         money
	kind, ticket   string // of an adjustment
}

const void, reRate, correction = "VOID", "RE_RATE", "CORRECTION"

func (m *message) latest() version { return m.versions[len(m.versions)-1] }

func (m *message) owed(v version) money {
	if m.free {
		return 0
	}
	return v.charge
}

// priced returns the version at the price that the tariffs now give it, if any.
func (b *model) priced(m *message, v version) version {
	v.priced, v.byHand, v.charge = false, false, 0
	for _, tier := range []string{v.account.tier, "*"} {
		for _, t := range slices.Backward(b.tariffs) {
			on := localDate(m.at)
			if t.tier == tier && t.operator == m.operator && t.direction == m.direction && t.currency == v.account.currency && t.from <= on && on <= t.to {
				v.priced, v.charge = true, t.charge(v)
				return v
			}
		}
	}
	return v
}

func (t tariff) charge(v version) money {
	if t.freeFailures && v.state != "DELIVERED" {
		return 0
	}
	units := v.segments
	if t.flat {
		units = 1
	}
	units = max(units, t.minimum)
	for units%t.increment != 0 {
		units++
	}
	return t.setupFee + money(units)*t.price
}

// reRateAll is a bulk job on the chosen messages.
func (b *model) reRateAll(chosen []*message, ticket string) {
	for _, m := range chosen {
		old := m.latest()
		if next := b.priced(m, old); old.kind != void && !old.byHand && (!old.priced || next.charge != old.charge) {
			next.kind, next.ticket = reRate, ticket
			m.versions = append(m.versions, next)
		}
	}
}

func (b *model) choose(wanted func(*message) bool) []*message {
	return slices.DeleteFunc(slices.Clone(b.messages), func(m *message) bool { return !wanted(m) })
}
