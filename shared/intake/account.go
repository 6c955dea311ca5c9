package intake

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/secret"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Summary counts receipts by outcome. The five outcomes add up to Received.
type Summary struct {
	Received    int64 `json:"received"`
	Recorded    int64 `json:"recorded"`
	Duplicate   int64 `json:"duplicate"`
	NotFinal    int64 `json:"notFinal"`
	Orphaned    int64 `json:"orphaned"`
	Quarantined int64 `json:"quarantined"`

	Late     int64 `json:"late"`     // recorded in an hour after their own
	Unpriced int64 `json:"unpriced"` // recorded without a tariff

	// Examples are the first few that were quarantined, by source and line.
	Examples []store.Parked `json:"-"`
}

const maxExamples = 5

func (s *Summary) add(other Summary) {
	s.Received += other.Received
	s.Recorded += other.Recorded
	s.Duplicate += other.Duplicate
	s.NotFinal += other.NotFinal
	s.Orphaned += other.Orphaned
	s.Quarantined += other.Quarantined
	s.Late += other.Late
	s.Unpriced += other.Unpriced
	s.keepExamples(other.Examples...)
}

func (s *Summary) keepExamples(parked ...store.Parked) {
	s.Examples = append(s.Examples, parked...)
	slices.SortFunc(s.Examples, func(a, b store.Parked) int {
		return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.Line, b.Line))
	})
	s.Examples = s.Examples[:min(len(s.Examples), maxExamples)]
}

// account is the outcomes of one transaction, for the database and for the caller.
type account struct {
	keeper  *secret.Keeper
	now     cdr.Instant
	notes   store.Notes
	summary Summary
}

func newAccount(keeper *secret.Keeper) *account {
	return &account{keeper: keeper, now: cdr.InstantOf(time.Now()), notes: store.Notes{Counts: map[store.CountKey]int64{}}}
}

// settle counts a receipt's outcome, and keeps its input if it is refused.
func (a *account) settle(ctx context.Context, r *receipt, outcome cdr.Outcome, refusal *refusal) error {
	key := store.CountKey{Hour: a.now.Hour(), Operator: r.row.Operator, Outcome: outcome}
	if t := r.row.EventTime; t >= earliestGenesis.Start() && t < a.now {
		key.Hour = t.Hour()
	}
	a.summary.Received++
	switch outcome {
	case cdr.Recorded:
		key.Hour = r.row.Hour
		a.summary.Recorded++
		if r.row.Hour > r.row.EventTime.Hour() {
			a.summary.Late++
		}
		if !r.row.Priced {
			a.summary.Unpriced++
		}
	case cdr.Duplicate:
		a.summary.Duplicate++
	case cdr.NotFinal:
		key.Word = r.word
		a.summary.NotFinal++
	case cdr.Orphaned:
		a.summary.Orphaned++
	case cdr.Quarantined:
		a.summary.Quarantined++
	}
	a.notes.Counts[key]++
	if refusal == nil {
		return nil
	}

	parked := store.Parked{
		Outcome: outcome, Operator: r.row.Operator, Source: strings.ToValidUTF8(r.Source, "\uFFFD"), Line: r.Line,
		Reason: string(refusal.reason), Detail: refusal.detail,
	}
	if outcome == cdr.Quarantined {
		a.summary.keepExamples(parked)
	}
	err := a.keeper.HideInput(ctx, &parked, r.Text)
	a.notes.Parked = append(a.notes.Parked, parked)
	return err
}
