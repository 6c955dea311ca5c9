//go:build linux

package soak

import (
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

const messagesPerStep = 20

// input is a receipt or a submission, and its way in.
type input struct {
	text               string
	submission, byHTTP bool
}

var spellings = map[string]string{"DELIVERED": "DELIVRD", "UNDELIVERED": "UNDELIV", "EXPIRED": "expired", "REJECTED": "REJECTD", "FAILED": "FAILED"}

func (s *script) writeTraffic() {
	for n := range len(s.steps) * messagesPerStep {
		s.writeMessage(n, n/messagesPerStep)
	}
}

func (s *script) newNumber() string { return fmt.Sprintf("+9370%07d", s.random.IntN(10_000_000)) }

func (s *script) newMessage(n, step int) *message {
	random := s.random
	m := &message{
		id: traffic.ID("message", n), operator: pick(random, operators[:5]...), reference: fmt.Sprintf("ref%x", n), direction: "MT",
		at: s.steps[step].at.Add(-upTo(random, time.Hour)), free: random.IntN(15) == 0, events: []string{traffic.ID("event", n)}, due: step,
	}
	if m.operator == lateOperator && random.IntN(4) == 0 {
		m.at = m.at.Add(-upTo(random, 2*day))
	}
	v := version{
		account: pick(random, append(accounts, noAccount)...), to: s.newNumber(), sender: pick(random, "DEMOBANK", "4040", "روغتیا"),
		state: pick(random, "DELIVERED", "DELIVERED", "DELIVERED", "UNDELIVERED", "EXPIRED", "REJECTED", "FAILED"), segments: 1 + random.IntN(4),
	}
	if random.IntN(8) == 0 {
		m.direction, v.to, v.sender = "MO", "4040", s.newNumber()
	}
	m.versions = []version{s.priced(m, v)}
	return m
}

func receiptOf(m *message) traffic.Receipt {
	v := m.versions[0]
	return traffic.Receipt{
		"eventId": m.events[0], "messageId": m.id, "operatorId": m.operator, "messageReference": m.reference, "direction": m.direction,
		"tenantId": v.account.tenant, "accountId": v.account.id, "to": v.to, "from": v.sender, "segmentCount": v.segments,
		"billingIndicator": indicator(m), "finalState": spellings[v.state], "eventTimestamp": m.at.Format(time.RFC3339),
	}
}

func indicator(m *message) string { return map[bool]string{true: "FREE", false: "CHARGEABLE"}[m.free] }

// writeMessage sends all that there is of one message. No order of arrival changes what it comes to.
func (s *script) writeMessage(n, step int) {
	random, m := s.random, s.newMessage(n, step)
	soon := func() int { return min(step+random.IntN(6), len(s.steps)-1) }
	send := func(step int, in input) {
		s.steps[step].inputs = append(s.steps[step].inputs, in)
	}
	bare := random.IntN(3) == 0
	report := func(step int, r traffic.Receipt) {
		if bare {
			r = r.Bare()
		}
		send(step, input{text: r.String(), byHTTP: random.IntN(3) == 0})
	}
	if bare && random.IntN(20) == 0 {
		s.orphaned++ // its submission never comes
		report(step, receiptOf(m))
		return
	}
	s.messages = append(s.messages, m)

	reported := step
	if bare {
		submitted := step
		if m.due = soon(); random.IntN(2) == 0 {
			submitted = m.due
		} else {
			reported = m.due
		}
		send(submitted, input{text: receiptOf(m).Submitted(), submission: true, byHTTP: random.IntN(3) == 0})
	}
	report(reported, receiptOf(m))
	switch random.IntN(20) {
	case 0, 1:
		report(max(reported, soon()), receiptOf(m))
	case 2, 3:
		m.events = append(m.events, traffic.ID("second part", n))
		report(max(reported, soon()), receiptOf(m).With("eventId", m.events[1]))
	case 4, 5:
		report(soon(), receiptOf(m).With("eventId", traffic.ID("interim", n), "finalState", "ENROUTE"))
	case 6:
		s.quarantined++
		whole := receiptOf(m).String()
		send(step, input{text: pick(random, whole[:len(whole)-2], receiptOf(m).With("segmentCount", 0).String(), receiptOf(m).With("operatorId", "NONE").String())})
	}
}
