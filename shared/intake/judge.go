package intake

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// verdict is an input's outcome.
type verdict struct {
	outcome cdr.Outcome
	refusal *refusal     // why it is parked
	record  cdr.RecordID // that it is a duplicate of
}

// accepted is the verdict on a receipt that makes a record, and on a submission that is stored.
var accepted = verdict{outcome: cdr.Recorded}

func quarantined(why *refusal) verdict { return verdict{outcome: cdr.Quarantined, refusal: why} }

func orphaned(why *refusal) verdict { return verdict{outcome: cdr.Orphaned, refusal: why} }

func (v verdict) isConflict() bool { return v.refusal != nil && v.refusal.reason == reasonConflict }

var (
	noSubmission = refuse(reasonNoSubmission, field.Reference, "matches no submission yet; send that")
	twoFit       = refuse(reasonAmbiguous, field.Reference, "two messages were submitted under this id at the same moment; resubmit with the to or smscId of the right one")

	eventReused     = refuse(reasonEventReused, field.EventID, "already recorded for another message; give each receipt its own")
	anothersAccount = refuse(reasonAnothersAccount, field.AccountID, "the account belongs to another tenant; correct tenantId or accountId")
	tooOld          = refuse(reasonTooOld, field.EventTime, fmt.Sprintf("more than %d months before the open hour; check the sender's clock", hotMonths))
)

func notDescribed(r *receipt) *refusal {
	return refuse(reasonNoSubmission, field.MessageID, fmt.Sprintf("%s has no submission yet, and the receipt lacks to or operatorId; send the submission", r.row.MessageID))
}

// judgeAlone returns the verdict on a receipt that reaches no chain: it is refused, is not final, or has no operator.
func judgeAlone(r *receipt) verdict {
	switch {
	case r.refusal != nil:
		return quarantined(r.refusal)
	case r.unknownState:
		return quarantined(refuse(reasonUnknownState, field.FinalState, fmt.Sprintf(
			"%s is not a known state; add it to the states of its operator or source in the config file, and resubmit", r.word)))
	case !r.final():
		return verdict{outcome: cdr.NotFinal}
	case r.noOperator.reason == reasonUnknownOperator && r.message.parties.To != "":
		return quarantined(r.noOperator)
	}
	return orphaned(notDescribed(r))
}

// judge returns the verdict on a receipt of the chain whose open hour is given.
func (t *taking) judge(ctx context.Context, r *receipt, known *recorded, open cdr.Hour) (verdict, error) {
	if r.refusal != nil || !r.final() {
		return judgeAlone(r), nil
	}
	ofEvent, eventSeen := known.events[r.row.SourceEventID]
	versions := known.historyOf(r.row.MessageID)
	switch {
	case eventSeen && !r.matched() && isToldAgain(r, known.historyOf(ofEvent)):
		return verdict{outcome: cdr.Duplicate, record: known.historyOf(ofEvent)[0].ID}, nil
	case eventSeen && ofEvent != r.row.MessageID:
		return quarantined(eventReused), nil
	case r.ambiguous:
		return orphaned(twoFit), nil
	case !r.matched():
		return orphaned(noSubmission), nil
	case len(versions) > 0 && !eventSeen && isOfLaterUse(r, versions):
		return orphaned(noSubmission), nil
	case len(versions) > 0 && isTooOld(r, open):
		return t.judgeOldRepeat(ctx, r, versions)
	case len(versions) > 0:
		return t.judgeRepeat(ctx, r, versions, eventSeen)
	case !r.described():
		return orphaned(notDescribed(r)), nil
	case isAnothers(r.owner, r.row.TenantID):
		return quarantined(anothersAccount), nil
	case isTooOld(r, open):
		return quarantined(tooOld), nil
	}
	return accepted, nil
}

// isToldAgain reports whether a receipt whose submission is gone says what a version of its event's message says.
// The event's id alone is no proof, since a gateway that counts its events starts again at 1.
func isToldAgain(r *receipt, versions history.History) bool {
	return slices.ContainsFunc(versions, func(v history.Version) bool {
		sameTime := r.ownTime == 0 || r.ownTime == v.EventTime
		sameDelivery := v.FinalState == r.row.FinalState && sameTime
		return v.Operator == r.row.Operator && (v.Archived || sameDelivery)
	})
}

// isAnothers reports whether an account's owner and the tenant that is given with it are both known, and differ.
func isAnothers(owner, tenant cdr.TenantID) bool {
	return !owner.IsZero() && !tenant.IsZero() && owner != tenant
}

// judgeRepeat returns the verdict on a final receipt whose message is recorded. An archived version
// cannot be compared, so the receipt repeats that only if it seems to be as old.
func (t *taking) judgeRepeat(ctx context.Context, r *receipt, versions history.History, seemsAsOld bool) (verdict, error) {
	for i := range versions {
		v := &versions[i]
		if v.Operator != r.row.Operator {
			continue
		}
		repeats := v.Archived && seemsAsOld
		if !v.Archived && (v.FinalState == r.row.FinalState || t.isOfFailedMessage(r, versions.Latest())) {
			var err error
			repeats, err = t.sameRecipient(ctx, r, &v.Record)
			if err != nil {
				return verdict{}, err
			}
		}
		if repeats {
			return verdict{outcome: cdr.Duplicate, record: v.ID}, nil
		}
	}
	return quarantined(conflictWith(r, versions.Latest())), nil
}

// judgeOldRepeat keeps a receipt that is too old for a record from replacing one.
func (t *taking) judgeOldRepeat(ctx context.Context, r *receipt, versions history.History) (verdict, error) {
	v, err := t.judgeRepeat(ctx, r, versions, true)
	if v.isConflict() {
		return quarantined(tooOld), err
	}
	return v, err
}

// isOfLaterUse reports whether a bare receipt that matched a recorded message is more likely of a later one with the
// same id, whose submission is still to come. Its submit date is then long after the match's, and it comes
// long after that message's own receipts. A wrong zone does not look so, since it shifts those receipts too.
func isOfLaterUse(r *receipt, versions history.History) bool {
	if !r.bare || r.part.SubmittedAt == 0 || r.submitDate <= r.part.SubmittedAt+leastZoneError {
		return false
	}
	return !slices.ContainsFunc(versions, func(v history.Version) bool {
		return r.submitDate <= v.EventTime || r.row.EventTime <= v.EventTime+leastZoneError
	})
}

// sameRecipient reports whether an input is to the recipient of a record. One that names none is taken to be.
func (t *taking) sameRecipient(ctx context.Context, r *receipt, record *cdr.Record) (bool, error) {
	if r.message.parties.To == "" {
		return true, nil
	}
	hash, err := t.keeper.Hash(ctx, record.TenantID, r.message.parties.To)
	return hash == record.HashTo, err
}

func conflictWith(r *receipt, latest *history.Version) *refusal {
	const remedy = "resubmit with --replace if this receipt is right, or write it off"
	switch {
	case latest.Archived:
		return refuse(reasonConflict, field.MessageID, fmt.Sprintf("its message is %s, which is archived; if this is another message, give it its own id", latest.ID))
	case latest.Operator != r.row.Operator:
		return refuse(reasonConflict, field.OperatorID, fmt.Sprintf("%s here, and %s at %s in %s; %s", r.row.FinalState, latest.FinalState, latest.Operator, latest.ID, remedy))
	case latest.FinalState != r.row.FinalState:
		return refuse(reasonConflict, field.FinalState, fmt.Sprintf("%s here, and %s in %s; %s", r.row.FinalState, latest.FinalState, latest.ID, remedy))
	}
	return refuse(reasonConflict, field.To, fmt.Sprintf("not the recipient of %s; if this is another message, resubmit it with its own messageId; else %s", latest.ID, remedy))
}

// hotMonths is how long records stay in the database, beyond their own month.
const hotMonths = 13

// isTooOld reports whether a receipt is older than the hot data. That follows the chain and not the
// clock, so that old traffic gives the same ledger whenever it is run.
func isTooOld(r *receipt, open cdr.Hour) bool {
	if r.row.EventTime >= open.Start() {
		return false
	}
	year, month, _ := open.Start().Time().Date()
	return r.row.EventTime < cdr.InstantOf(time.Date(year, month-hotMonths, 1, 0, 0, 0, 0, time.UTC))
}
