//go:build linux

package soak

import (
	"fmt"
	"slices"
	"time"
)

// chore is a change that the back office makes. They are done in order, each until it is known to be done.
type chore struct {
	what string
	do   func(*clerk)
}

func (s *script) writeChores() {
	s.paid = map[*account]money{}
	unpricedFrom, reissued := always, false
	for i := range s.steps {
		step := &s.steps[i]
		ticket := fmt.Sprint("SOAK-", i)
		step.chores = append(step.chores, s.adjust(i, ticket)...)
		if i%3 == 0 {
			step.chores = append(step.chores, s.topUp(ticket))
		}
		if i%8 == 7 {
			step.chores = append(step.chores, s.correctTariffs(i, ticket)...)
		}
		through := localDate(step.at)
		if i == len(s.steps)-1 {
			through = forever
		}
		if through == forever || unpricedFrom <= through && s.random.IntN(10) == 0 {
			step.chores = append(step.chores, s.priceLate(i, unpricedFrom, through))
			unpricedFrom = localDate(step.at.Add(day))
		}
		if !reissued && step.at.After(s.monthEnd.Add(8*time.Hour)) {
			reissued = true
			step.chores = append(step.chores, chore{"reissue an invoice", func(c *clerk) { c.reissue(s.reissuedMonth(), accounts[0]) }})
		}
	}
}

// reissuedMonth is that whose first invoice is voided and issued again.
func (s *script) reissuedMonth() string { return s.monthEnd.Format("2006-01") }

// adjust voids, re-rates or corrects a message. It favours those that have been adjusted before.
func (s *script) adjust(step int, ticket string) []chore {
	random, again := s.random, s.random.IntN(3) == 0
	const mostVersions = 4 // leaves a bulk re-rate room before the limit of five adjustments
	candidates := s.choose(func(m *message) bool {
		return m.due < step && m.operator != unpricedOperator && m.latest().kind != void && len(m.versions) < mostVersions && (len(m.versions) > 1 || !again)
	})
	if len(candidates) == 0 {
		return nil
	}
	m := pick(random, candidates[max(0, len(candidates)-1000):]...)
	v, replaced := m.latest(), len(m.versions)-1
	request := map[string]any{"ticketId": ticket, "reason": "the soak asks for it"}
	switch choice := random.IntN(6); {
	case choice == 0:
		v.kind, v.charge = void, 0
	case choice <= 2:
		v.kind, v.byHand, v.charge = reRate, true, v.charge/2+3_000_001+money(step)
		request["chargeAmount"] = v.charge.String()
	case choice == 3 && m.direction == "MT":
		v.kind, v.to = correction, s.newNumber()
		request["correctedFields"] = map[string]string{"to": v.to}
	case choice == 4 && slices.Contains(accounts[:2], v.account):
		v.kind, v.account = correction, accounts[2]
		v = s.priced(m, v)
		request["correctedFields"] = map[string]string{"accountId": v.account.id, "tenantId": v.account.tenant}
	default:
		v.kind, v.segments = correction, v.segments+1
		v = s.priced(m, v)
		request["correctedFields"] = map[string]string{"segmentCount": fmt.Sprint(v.segments)}
	}
	v.ticket, request["adjustmentType"] = ticket, v.kind
	m.versions = append(m.versions, v)
	return []chore{{fmt.Sprint(v.kind, " of ", m.id), func(c *clerk) { c.adjust(m, replaced, request) }}}
}

func (s *script) topUp(reference string) chore {
	to, amount := pick(s.random, accounts...), money(1+s.random.IntN(80_000_000))
	s.paid[to] += amount
	return chore{"top up " + reference, func(c *clerk) { c.topUp(to, amount, reference) }}
}

// correctTariffs changes the prices of an operator's day whose traffic has all been sent, and re-rates it.
func (s *script) correctTariffs(step int, ticket string) []chore {
	operator, on := pick(s.random, operators[1:4]...), localDate(s.steps[step].at.Add(-day))
	chosen := s.choose(func(m *message) bool { return m.operator == operator && localDate(m.at) == on })
	const tooDeep = 5
	if len(chosen) == 0 || slices.ContainsFunc(chosen, func(m *message) bool { return m.due > step || len(m.versions) > tooDeep }) {
		return nil
	}
	tariffs := s.newTariffs(operator, on, on)
	s.tariffs = append(s.tariffs, tariffs...)
	s.reRateAll(chosen, ticket)
	return []chore{{fmt.Sprint("re-rate ", operator, " ", on), func(c *clerk) {
		c.awaitRecords(chosen)
		c.load(tariffs)
		c.reRate(operator, on, ticket)
	}}}
}

// priceLate loads tariffs for records that have none, while more of them arrive.
func (s *script) priceLate(step int, from, to date) chore {
	tariffs := s.newTariffs(unpricedOperator, from, to)
	s.tariffs = append(s.tariffs, tariffs...)
	chosen := s.choose(func(m *message) bool {
		return m.operator == unpricedOperator && from <= localDate(m.at) && localDate(m.at) <= to
	})
	s.reRateAll(chosen, "")
	earlier := slices.DeleteFunc(chosen, func(m *message) bool {
		m.racesTariff = m.due >= step
		return m.racesTariff
	})
	return chore{fmt.Sprint("price ", unpricedOperator, " through ", to), func(c *clerk) {
		c.awaitRecords(earlier)
		c.load(tariffs)
	}}
}
