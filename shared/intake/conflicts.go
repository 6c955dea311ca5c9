package intake

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// The grounds on which the settings replace a version by themselves.
var (
	deliveredAfterAll = store.Action{Actor: "system", Ticket: "DELIVERY-WINS", Reason: "delivered after a failure"}
	partFailed        = store.Action{Actor: "system", Ticket: "FAILED-PART-WINS", Reason: "one of its parts failed"}
)

// mayReplace reports whether a person or a setting could have a conflicting receipt replace its message's version.
func (t *taking) mayReplace(r *receipt) bool {
	if r.row.FinalState == cdr.Delivered {
		return r.replaces || t.config.Conflicts.DeliveryWins
	}
	return r.replaces || t.config.Conflicts.FailedPartWins
}

// groundsFor returns on whose word a conflicting input replaces the latest version, if it does.
// The settings never give a message to another recipient.
func (t *taking) groundsFor(ctx context.Context, r *receipt, latest *history.Version) (by store.Action, replaces bool, err error) {
	if r.replaces {
		return t.asked, true, nil
	}
	same, err := t.sameRecipient(ctx, r, &latest.Record)
	switch delivered := r.row.FinalState == cdr.Delivered; {
	case err != nil || !same:
		return by, false, err
	case delivered && latest.FinalState != cdr.Delivered:
		return deliveredAfterAll, t.config.Conflicts.DeliveryWins, nil
	case !delivered && latest.FinalState == cdr.Delivered && isAnotherPart(r, latest):
		return partFailed, t.config.Conflicts.FailedPartWins && !isRefusedAttempt(r, &r.row.Record, latest.SubmittedAt), nil
	}
	return by, false, nil
}

// isOfFailedMessage reports whether a receipt is of one more part of a message that a failed part has failed.
// It is then a duplicate whatever it says, so that the order of the parts' receipts changes nothing.
func (t *taking) isOfFailedMessage(r *receipt, latest *history.Version) bool {
	return t.config.Conflicts.FailedPartWins && latest.FinalState != cdr.Delivered && isAnotherPart(r, latest) &&
		!isRefusedAttempt(r, &latest.Record, r.message.submittedAt)
}

// isAnotherPart reports whether a receipt can be of another part of the message than the one whose receipt made a version.
func isAnotherPart(r *receipt, v *history.Version) bool {
	samePart := v.MessageReference != "" && v.MessageReference == r.row.MessageReference
	return v.Operator == r.row.Operator && v.Segments > 1 && !samePart
}

// isRefusedAttempt reports whether a failure was a refusal that the gateway got past by submitting again, and so no part of the message.
func isRefusedAttempt(r *receipt, failure *cdr.Record, otherSubmittedAt cdr.Instant) bool {
	if failure.FinalState != cdr.Rejected {
		return false
	}
	return r.attempts > 0 || otherSubmittedAt > max(failure.EventTime, failure.SubmittedAt+handoverTime)
}
