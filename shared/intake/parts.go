package intake

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// A message whose submissions do not say how many parts it has, has as many as it has ids at its
// operator. An id that the operator refused was an attempt and no part, if the message went on without it.

// attemptID names one submission of a message.
type attemptID struct {
	message  cdr.MessageID
	operator cdr.OperatorID
	key      submission.Key
}

func idOf(s *submission.Stored) attemptID { return attemptID{s.Message, s.Operator, s.Key} }

// answers has the final states that the receipts of one batch give their submissions.
type answers map[attemptID]cdr.FinalState

func (a answers) add(r *receipt) {
	if r.part != nil && r.final() {
		a[idOf(r.part)] = r.row.FinalState
	}
}

func (a answers) refuse(s sent) bool { return s.Refused || a[idOf(s.Stored)] == cdr.Rejected }

func (a answers) accept(s sent) bool {
	state := a[idOf(s.Stored)]
	return state != field.Interim && state != cdr.Rejected
}

// attemptsOf returns those of a message's submissions that went to one operator and recipient, oldest first and each id once.
// An id is stored under two keys if it came again after the operator's base was changed.
func (in *Intake) attemptsOf(submitted []sent, operator cdr.OperatorID, to cdr.Address) (attempts []sent) {
	seenKeys := map[submission.Key]bool{"": true}
	seenIDs := map[string]bool{}
	for _, s := range submitted {
		key := in.keyOf(string(s.Key))
		if s.Operator != operator || s.message.parties.To != to || seenKeys[key] || seenIDs[s.message.reference] {
			continue
		}
		seenKeys[key], seenIDs[s.message.reference] = true, true
		attempts = append(attempts, s)
	}
	slices.SortStableFunc(attempts, func(a, b sent) int { return cmp.Compare(a.SubmittedAt, b.SubmittedAt) })
	return attempts
}

// countParts gives a receipt the number of its message's parts.
func (t *taking) countParts(r *receipt, submitted []sent, answered answers) {
	attempts := t.attemptsOf(submitted, r.row.Operator, r.message.parties.To)
	for _, s := range attempts {
		r.message.fillFrom(s.message)
	}
	if r.message.segments != 0 || len(attempts) == 0 {
		return
	}
	r.attempts = len(attempts)
	r.message.segments = countUnrefused(attempts, answered)
	// While nothing is known to have gone on, a refusal is of all the parts that were handed over with it.
	if r.row.FinalState == cdr.Rejected && r.part != nil && !slices.ContainsFunc(attempts, answered.accept) {
		r.message.segments = countSubmittedBy(attempts, max(r.ownTime, r.part.SubmittedAt+handoverTime))
	}
	if r.message.segments > maxSegments {
		r.refusal = refuse(reasonInvalidField, field.Segments, fmt.Sprintf("its message has over %d ids; give each message its own messageId", maxSegments))
	}
}

// handoverTime is how long a gateway may take to hand over all the parts of one message.
const handoverTime = 2 * oneSecond

// countUnrefused counts the ids that were not refused. If some were handed over together, one of them was
// refused, and as many were handed over again, then the whole message was tried twice, and the first try is not counted.
func countUnrefused(attempts []sent, answered answers) (parts int) {
	tries := handovers(attempts)
	for i, try := range tries {
		triedAgain := i+1 < len(tries) && len(tries[i+1]) == len(try)
		if triedAgain && slices.ContainsFunc(try, answered.refuse) && !slices.ContainsFunc(try, answered.accept) {
			continue
		}
		for _, s := range try {
			parts += oneIf(!answered.refuse(s))
		}
	}
	return max(parts, 1)
}

// handovers groups attempts, which are in order, into those that were handed over together.
func handovers(attempts []sent) (groups [][]sent) {
	for i, s := range attempts {
		if i == 0 || s.SubmittedAt-attempts[i-1].SubmittedAt > handoverTime {
			groups = append(groups, nil)
		}
		last := len(groups) - 1
		groups[last] = append(groups[last], s)
	}
	return groups
}

func countSubmittedBy(attempts []sent, last cdr.Instant) (parts int) {
	for _, s := range attempts {
		parts += oneIf(s.SubmittedAt <= last)
	}
	return max(parts, 1)
}

// noteRefusals stores which submissions the receipts of one operator refuse, for when their messages' parts are next counted.
func noteRefusals(ctx context.Context, db database.Holder, receipts []*receipt) error {
	var refused []*submission.Stored
	changesCount := false
	for _, r := range receipts {
		if r.attempts > 0 && r.part != nil && r.row.FinalState == cdr.Rejected {
			refused = append(refused, r.part)
			changesCount = changesCount || r.attempts > 1
		}
	}
	operator := receipts[0].row.Operator
	err := submission.MarkRefused(ctx, db, operator, refused)
	if err != nil || !changesCount {
		return err
	}
	return submission.NoteChange(ctx, db, operator)
}
