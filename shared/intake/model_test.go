package intake_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// truth is what really became of a message.
type truth struct {
	operator string
	state    cdr.FinalState // absent if no receipt ever comes
	parts    int
	account  string
	// failedAt is the operator that refused it first, if one did.
	failedAt string
	// withheld is its submission, if that comes only after everything else.
	withheld []line
}

// line is an input, and the message that it is truly of.
type line struct {
	text    string
	message int
	// after is the submission that must come first, if nothing else tells its message from another with the same id.
	after string
}

// world makes up a gateway's traffic. Its carriers have so few ids that each is used many times a day, on each of two links.
type world struct {
	random   *rand.Rand
	messages []truth
	lines    []line
}

func newWorld(seed uint64, messages int) *world {
	w := &world{random: rand.New(rand.NewPCG(seed, 12))}
	for n := range messages {
		w.addMessage(n)
	}
	w.random.Shuffle(len(w.lines), func(i, j int) { w.lines[i], w.lines[j] = w.lines[j], w.lines[i] })
	for i := range w.lines {
		if j := slices.IndexFunc(w.lines, func(l line) bool { return l.text == w.lines[i].after }); j > i {
			w.lines[i], w.lines[j] = w.lines[j], w.lines[i]
		}
	}
	return w
}

func (w *world) oneOf(choices ...string) string { return choices[w.random.IntN(len(choices))] }

func (w *world) addMessage(n int) {
	m := truth{operator: w.oneOf("AWCC", "ROSHAN"), state: cdr.Delivered, parts: 1 + w.random.IntN(3), account: w.oneOf(clinic, "")}
	late := false
	switch w.random.IntN(10) {
	case 0:
		m.state = ""
	case 1:
		m.state = cdr.Undelivered
	case 2:
		late = true
	case 3, 4:
		m.failedAt = map[string]string{"AWCC": "ROSHAN", "ROSHAN": "AWCC"}[m.operator]
		w.handOver(n, &m, m.failedAt, 20*n, cdr.Rejected, false)
	}
	w.handOver(n, &m, m.operator, 20*n+5, m.state, late)
	w.messages = append(w.messages, m)
}

// handOver adds the lines of one attempt: a submission for each part, and receipts for some of the parts.
func (w *world) handOver(n int, m *truth, operator string, minute int, state cdr.FinalState, late bool) {
	link, firstID := w.oneOf("a", "b"), w.random.IntN(5)
	counted := w.random.IntN(2) == 0
	for part := range m.parts {
		id := fmt.Sprint(firstID + part)
		sent := sent(n, minute, id).With("operatorId", operator, "smscId", link, "accountId", m.account)
		if !counted {
			sent.With("segmentCount", m.parts)
		}
		submission := line{text: sent.Submitted(), message: n}
		if late {
			m.withheld = append(m.withheld, submission)
		} else {
			w.lines = append(w.lines, submission)
		}
		if state == "" || part > 0 && w.random.IntN(2) == 0 {
			continue
		}
		for _, word := range []string{"ENROUTE", string(state), w.oneOf("ACCEPTD", string(state))} {
			text := carrierText(id, minute, minute+1+part, word).With("operatorId", operator, "smscId", link)
			receipt := line{message: n}
			if late || w.random.IntN(2) == 0 {
				text.With("to", sent["to"])
			} else {
				receipt.after = submission.text
			}
			receipt.text = text.String()
			w.lines = append(w.lines, receipt)
		}
	}
}

// deliver takes lines in batches of any size. Each line's number is its message's, so that a queue's entry says whose it is.
func (w *world) deliver(t *testing.T, l *ledgertest.Ledger, lines []line) {
	for len(lines) > 0 {
		size := min(1+w.random.IntN(40), len(lines))
		var inputs []intake.Input
		for _, next := range lines[:size] {
			inputs = append(inputs, intake.Input{Source: "world", Line: int64(next.message), Text: []byte(next.text)})
		}
		ledgertest.Must(l.Intake.Take(t.Context(), inputs))(t)
		lines = lines[size:]
	}
}

// queuesOf returns the queues that each message is in.
func queuesOf(t *testing.T, l *ledgertest.Ledger, messages int) [][]cdr.Outcome {
	queues := make([][]cdr.Outcome, messages)
	for _, entry := range append(l.Parked(cdr.Quarantined), l.Parked(cdr.Orphaned)...) {
		if !slices.Contains(queues[entry.Line], entry.Outcome) {
			queues[entry.Line] = append(queues[entry.Line], entry.Outcome)
		}
	}
	waiting := unansweredOf(t, l, unanswered.Filter{})
	for n := range messages {
		if slices.ContainsFunc(waiting, func(m unanswered.Message) bool { return m.ID == messageID(t, n) }) {
			queues[n] = append(queues[n], "unanswered")
		}
	}
	return queues
}

// standing returns the version that stands of each message, and fails the test if one has two.
func standing(t *testing.T, l *ledgertest.Ledger) map[cdr.MessageID]store.Version {
	versions := map[cdr.MessageID]store.Version{}
	for _, v := range l.Records() {
		if !v.Successor.IsZero() || v.AdjustmentType == cdr.Void {
			continue
		}
		if _, doubled := versions[v.MessageID]; doubled {
			t.Errorf("message %s stands twice", v.MessageID)
		}
		versions[v.MessageID] = v
	}
	return versions
}

func (m truth) charge() cdr.Amount {
	return cdr.Amount(m.parts) * map[string]cdr.Amount{"AWCC": 20_000, "ROSHAN": 50_000}[m.operator]
}

func (m truth) isStatedBy(v store.Version) bool {
	return string(v.Operator) == m.operator && v.FinalState == m.state && v.Segments == m.parts && v.Charge == m.charge() &&
		v.AccountID.IsZero() == (m.account == "")
}

// mend does what a person who knows the truth would do: it writes off the refusals that came
// after their messages' deliveries, and has every other conflict replace its record.
func (w *world) mend(t *testing.T, l *ledgertest.Ledger) {
	for _, entry := range l.Parked(cdr.Quarantined) {
		if !entry.Submission && string(entry.Operator) == w.messages[entry.Line].failedAt {
			ledgertest.Must(l.Intake.WriteOff(t.Context(), store.ParkedFilter{Outcome: cdr.Quarantined, IDs: []cdr.ParkedID{entry.ID}}, clerk))(t)
		}
	}
	replaceConflicts(t, l)
}

func TestEachMessageIsRecordedRightlyOrIsInOneQueue(t *testing.T) {
	t.Parallel()
	const messages = 60
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			w, l := newWorld(seed, messages), withClinic(t)
			w.deliver(t, l, w.lines)
			versions, queues := standing(t, l), queuesOf(t, l, messages)
			for n, m := range w.messages {
				right := m.isStatedBy(versions[messageID(t, n)])
				if len(queues[n]) > 1 || len(queues[n]) == 0 && !right {
					t.Errorf("message %d, %+v, is in the queues %v, and stands as %+v", n, m, queues[n], versions[messageID(t, n)].Record)
				}
			}

			l.Settle(ledgertest.FirstDay + 1)
			for _, m := range w.messages {
				w.deliver(t, l, m.withheld)
			}
			w.mend(t, l)
			l.Settle(ledgertest.FirstDay + 2)
			versions, queues = standing(t, l), queuesOf(t, l, messages)
			var owed cdr.Amount
			for n, m := range w.messages {
				switch v := versions[messageID(t, n)]; {
				case m.state == "" && fmt.Sprint(queues[n]) == "[unanswered]" && v.ID.IsZero():
				case !m.isStatedBy(v) || len(queues[n]) > 0:
					t.Errorf("once mended, message %d, %+v, is in the queues %v, and stands as %+v", n, m, queues[n], v.Record)
				case m.account != "":
					owed += m.charge()
				}
			}
			expectBalance(t, l, (-owed).String())
			l.MustBeSound()
		})
	}
}
