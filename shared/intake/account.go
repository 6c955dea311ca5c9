package intake

import (
	"context"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/secret"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// account is the outcomes of one transaction, for the database and for the caller.
type account struct {
	keeper     *secret.Keeper
	now        cdr.Instant
	undated    cdr.Hour
	announcing bool
	retry      bool // an earlier try of the transaction lost a race

	claims  map[cdr.ParkedID]store.Parked // the entries that the transaction holds
	notes   store.Notes
	summary Summary
}

func (t *taking) newAccount() *account {
	return &account{
		keeper: t.keeper, now: t.parser.now, undated: t.undated, announcing: t.config.ReceiptEvents,
		notes: store.Notes{Counts: map[store.CountKey]int64{}, ResolvedAs: map[cdr.ParkedID]cdr.RecordID{}, Audit: t.audit},
	}
}

// countSuspect counts new input that may be billed wrongly, since a member of it was not read.
func (a *account) countSuspect(r *receipt) {
	if r.suspect && r.entry.IsZero() {
		a.summary.Suspect++
	}
}

func (a *account) submitted(r *receipt) {
	a.countSuspect(r)
	if r.entry.IsZero() {
		a.summary.Submissions++
		return
	}
	a.summary.Resolved++
	a.notes.Resolved = append(a.notes.Resolved, r.entry)
}

// settle counts a receipt's outcome, and keeps its input if it is refused.
func (a *account) settle(ctx context.Context, r *receipt, v verdict) error {
	a.countSuspect(r)
	at := store.CountKey{Hour: a.hourOf(r, v), Operator: r.row.Operator}
	entry, claimed := a.claims[r.entry]
	switch {
	case r.entry.IsZero() && r.Submission:
		a.summary.SubmissionsQuarantined++
	case r.entry.IsZero():
		a.summary.Received++
		*a.summary.of(v.outcome)++
	case !claimed || v.outcome == entry.Outcome:
		// Its entry stays as it is, with the input as it first came.
		a.summary.StillParked++
		a.summary.keepExamples(parkedOf(r, v, at.Hour))
		return nil
	default:
		a.resolve(entry, at)
		if a.notes.ResolvedAs[entry.ID] = v.record; v.outcome == cdr.Recorded {
			a.notes.ResolvedAs[entry.ID] = r.row.ID
		}
	}
	if a.announcing {
		a.notes.Events = appendEvents(a.notes.Events, r, v)
	}
	if v.refusal != nil {
		return a.park(ctx, r, v, at.Hour)
	}

	// Parked input says nothing of how far the traffic has come.
	if r.matched() {
		a.notes.NewestReceipt = max(a.notes.NewestReceipt, r.row.EventTime)
	}
	a.count(at, store.Received, 1)
	if v.outcome != cdr.Recorded {
		if v.outcome == cdr.NotFinal {
			at.Word = r.word
		}
		a.count(at, v.outcome, 1)
		return nil
	}
	if r.row.Hour > r.row.EventTime.Hour() {
		a.summary.Late++
	}
	if !r.row.Priced {
		a.summary.Unpriced++
	}
	if r.row.MakesLoss() {
		a.summary.LossMaking++
	}
	return nil
}

// hourOf returns the hour in which a receipt is counted.
func (a *account) hourOf(r *receipt, v verdict) cdr.Hour {
	switch t := r.row.EventTime; {
	case v.outcome == cdr.Recorded:
		return r.row.Hour
	case t >= earliestGenesis.Start() && t <= a.now:
		return t.Hour()
	}
	return a.undated
}

func (a *account) count(at store.CountKey, counted cdr.Outcome, n int64) {
	at.Counted = counted
	a.notes.Counts[at] += n
}

// resolve moves an entry's receipt to where its new outcome is counted. If it
// came several times, all but the first turn out to be duplicates.
func (a *account) resolve(entry store.Parked, at store.CountKey) {
	a.summary.Resolved++
	a.notes.Resolved = append(a.notes.Resolved, entry.ID)
	a.count(store.CountKey{Hour: entry.Hour, Operator: entry.Operator}, store.Received, -entry.Times)
	if repeats := entry.Times - 1; repeats > 0 {
		a.count(at, store.Received, repeats)
		a.count(at, cdr.Duplicate, repeats)
	}
}

func (a *account) park(ctx context.Context, r *receipt, v verdict, hour cdr.Hour) error {
	parked := parkedOf(r, v, hour)
	if v.outcome == cdr.Quarantined {
		a.summary.keepExamples(parked)
	}
	err := a.keeper.HideInput(ctx, &parked, r.Text)
	a.notes.Parked = append(a.notes.Parked, parked)
	return err
}

func parkedOf(r *receipt, v verdict, hour cdr.Hour) store.Parked {
	parked := store.Parked{
		Outcome: v.outcome, Submission: r.Submission, Operator: r.row.Operator, Hour: hour,
		Source: strings.ToValidUTF8(r.Source, "\uFFFD"), Line: r.Line, Reason: string(v.refusal.reason), Detail: v.refusal.detail,
	}
	if v.outcome == cdr.Orphaned {
		parked.MatchKey = r.matchKey
	}
	return parked
}
