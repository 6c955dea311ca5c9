package intake

import (
	"context"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/parked"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// tally is the outcomes of one transaction, for the database and for the caller.
type tally struct {
	taking *taking
	retry  bool // an earlier try of the transaction lost a race

	claims  map[cdr.ParkedID]store.Parked // the entries that the transaction holds
	notes   store.Notes
	summary Summary
	// explained is the entries that stay open for another reason than they had.
	explained []store.Parked
	// answered is the submissions whose final receipts are conflicts. They have no record, and yet are answered.
	answered []unanswered.Key
	// moved has the receipts that leave one queue for the other, by their places in the notes.
	moved map[int]*receipt
	// replacements is the conflicts that are left for a transaction of their own.
	replacements []*receipt
}

func (t *taking) newTally() *tally {
	notes := store.Notes{Counts: map[store.CountKey]int64{}, ResolvedAs: map[cdr.ParkedID]cdr.RecordID{}, Audit: t.audit}
	return &tally{taking: t, notes: notes, moved: map[int]*receipt{}}
}

// claim takes the entries of the inputs that are being taken again. It returns the
// inputs that are this transaction's to settle, which is all but those that someone else has closed.
func (t *tally) claim(ctx context.Context, db database.Holder, receipts []*receipt) (_ []*receipt, err error) {
	var entries []cdr.ParkedID
	for _, r := range receipts {
		if !r.entry.IsZero() {
			entries = append(entries, r.entry)
		}
	}
	if len(entries) == 0 {
		return receipts, nil
	}
	t.claims, err = parked.Claim(ctx, db, entries)
	return those(receipts, func(r *receipt) bool {
		_, claimed := t.claims[r.entry]
		return claimed || r.entry.IsZero()
	}), err
}

// settle counts an input's outcome, and keeps the input if it is parked.
func (t *tally) settle(ctx context.Context, r *receipt, v verdict) error {
	at := store.CountKey{Hour: t.hourOf(r, v), Operator: r.row.Operator}
	if v.isConflict() && !r.Submission {
		t.answered = append(t.answered, unanswered.Key{ID: r.row.MessageID, Operator: r.row.Operator})
	}
	entry, again := t.claims[r.entry]
	switch {
	case again && (v.outcome == entry.Outcome || r.fixed && r.refusal != nil): // a bad fix changes nothing
		t.keepOpen(entry, r, v)
		return nil
	case again:
		t.resolve(entry, r, v, at)
	default:
		t.summary.count(r, v.outcome)
	}
	if t.taking.config.ReceiptEvents && !r.Submission {
		t.notes.Events = t.taking.appendEvents(t.notes.Events, r, v)
	}
	switch {
	case v.refusal != nil:
		return t.park(ctx, r, v, at.Hour)
	case !r.Submission:
		t.countReceipt(r, v, at)
	}
	return nil
}

// hourOf returns the hour in which an input is counted.
func (t *tally) hourOf(r *receipt, v verdict) cdr.Hour {
	at := r.row.EventTime
	switch {
	case v == accepted:
		return r.row.Hour
	case at >= earliestGenesis.Start() && at <= t.taking.parser.now:
		return at.Hour()
	}
	return t.taking.undated
}

// countReceipt counts a receipt that is not parked. Parked input is counted as it is stored.
func (t *tally) countReceipt(r *receipt, v verdict, at store.CountKey) {
	if r.matched() {
		t.notes.NewestReceipt = max(t.notes.NewestReceipt, r.row.EventTime)
	}
	t.count(at, store.Received, 1)
	switch v.outcome {
	case cdr.NotFinal:
		at.Word = r.word
		t.count(at, cdr.NotFinal, 1)
	case cdr.Duplicate:
		t.count(at, cdr.Duplicate, 1)
	default:
		// An original is counted from the ledger itself.
		if r.row.IsAdjustment() {
			t.count(at, cdr.Recorded, 1)
		}
		t.summary.countRecord(r)
	}
}

func (t *tally) count(at store.CountKey, counted cdr.Outcome, n int64) {
	at.Counted = counted
	t.notes.Counts[at] += n
}

// keepOpen leaves an entry in its queue, with its input as it first came. If that very input now has another reason, the entry says so.
func (t *tally) keepOpen(entry store.Parked, r *receipt, v verdict) {
	now := t.parkedOf(r, v, entry.Hour)
	t.summary.StillParked++
	t.summary.keepExamples(now)
	changed := now.Reason != entry.Reason || now.Detail != entry.Detail || now.MatchKey != entry.MatchKey
	if changed && !r.fixed && v.outcome == entry.Outcome {
		now.ID = entry.ID
		t.explained = append(t.explained, now)
	}
}

// resolve closes an entry, and moves its receipt to where its new outcome is counted.
// If it came several times, all but the first turn out to be duplicates.
func (t *tally) resolve(entry store.Parked, r *receipt, v verdict, at store.CountKey) {
	t.summary.Resolved++
	t.notes.Resolved = append(t.notes.Resolved, entry.ID)
	t.notes.ResolvedAs[entry.ID] = v.record
	if v == accepted {
		t.notes.ResolvedAs[entry.ID] = r.row.ID
	}
	if v.refusal != nil {
		t.summary.Moved++
	}
	if r.Submission {
		return
	}
	t.count(store.CountKey{Hour: entry.Hour, Operator: entry.Operator}, store.Received, -entry.Times)
	if repeats := entry.Times - 1; repeats > 0 {
		t.count(at, store.Received, repeats)
		t.count(at, cdr.Duplicate, repeats)
	}
}

func (t *tally) park(ctx context.Context, r *receipt, v verdict, hour cdr.Hour) error {
	entry := t.parkedOf(r, v, hour)
	if v.outcome == cdr.Quarantined {
		t.summary.keepExamples(entry)
	}
	if !r.entry.IsZero() {
		t.moved[len(t.notes.Parked)] = r
	}
	err := t.taking.keeper.HideInput(ctx, &entry, r.Text)
	t.notes.Parked = append(t.notes.Parked, entry)
	return err
}

func (t *tally) parkedOf(r *receipt, v verdict, hour cdr.Hour) store.Parked {
	return store.Parked{
		Outcome: v.outcome, Submission: r.Submission, Operator: r.row.Operator, Hour: hour, MatchKey: t.taking.parkedKey(r, v.refusal),
		Source: strings.ToValidUTF8(r.Source, "\uFFFD"), Line: r.Line, Reason: string(v.refusal.reason), Detail: v.refusal.detail,
	}
}

// finish returns the notes to commit, once it has stored what they cannot hold.
func (t *tally) finish(ctx context.Context, db database.Holder) (store.Notes, error) {
	if err := parked.Explain(ctx, db, t.explained); err != nil {
		return store.Notes{}, err
	}
	if err := unanswered.Forget(ctx, db, t.answered); err != nil {
		return store.Notes{}, err
	}
	if len(t.moved) == 0 {
		return t.notes, nil
	}
	// Input that finds its own resolved entry counts as a duplicate. Input that has been round both queues is none.
	places, err := parked.ResolvedBefore(ctx, db, t.notes.Parked)
	for _, place := range places {
		if r := t.moved[place]; r != nil && err == nil {
			err = t.taking.keeper.HideInputApart(ctx, &t.notes.Parked[place], r.Text, r.entry)
		}
	}
	return t.notes, err
}

// store stores the tally of a transaction that appends to no chain of its own.
func (t *tally) store(ctx context.Context, db *store.Store) error {
	notes, err := t.finish(ctx, db)
	if err != nil {
		return err
	}
	return db.Note(ctx, notes)
}
