package adjust

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/revise"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// run is one job in hand.
type run struct {
	Rerater
	job   store.Job
	book  *rating.Book
	price func(*cdr.Record) cdr.Price
}

func (r Rerater) newRun(ctx context.Context, job store.Job) (*run, error) {
	book, err := rating.ReadBook(ctx, r.DB.Pricing(), job.PricingVersion)
	if err != nil {
		return nil, err
	}
	price := book.Price
	if tariff := job.ReRate.Tariff; !tariff.IsZero() {
		price = book.Pricer(tariff)
		if price == nil {
			return nil, fault.Invalid.Errorf("no tariff %s is in force", tariff)
		}
	}
	return &run{Rerater: r, job: job, book: book, price: price}, nil
}

// finish goes through what is left of the job's stretches, and then ends the job.
// It works on two chains at a time, so that one is read while the other is written.
func (r *run) finish(ctx context.Context) error {
	stretches, err := r.DB.Stretches(ctx, r.job.ID)
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(2)
	for _, st := range stretches {
		group.Go(func() error { return r.goThrough(ctx, st) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	_, err = r.DB.FinishJob(ctx, r.job.ID)
	return err
}

// goThrough takes steps to the end of a stretch, unless it is told to pause.
func (r *run) goThrough(ctx context.Context, st store.Stretch) (err error) {
	for steps := 0; st.Past != st.End; steps++ {
		if err := pacing.PauseBefore(ctx, steps); err != nil {
			return err
		}
		st, err = r.step(ctx, st)
		if err != nil {
			return err
		}
	}
	return nil
}

// effectOn returns what going through a stretch would do, and stores nothing.
func (r *run) effectOn(ctx context.Context, st store.Stretch) (_ store.Effect, err error) {
	for err == nil && st.Past != st.End {
		st, _, err = r.plan(ctx, st)
	}
	return st.Effect, err
}

// step appends the next adjustments of a stretch, and stores the job's progress in the same transaction.
func (r *run) step(ctx context.Context, st store.Stretch) (store.Stretch, error) {
	next, changes, err := r.plan(ctx, st)
	if err != nil {
		return st, err
	}
	tx, err := r.DB.BeginAppend(ctx, st.Operator)
	if err != nil {
		return st, err
	}
	defer tx.Rollback(ctx)
	if err := tx.SaveStretch(ctx, r.job.ID, st.Past, next); err != nil {
		return st, err
	}
	for i := range changes {
		c := &changes[i]
		tx.Replace(c.old, &c.row)
		if !c.old.Priced {
			tx.AnnounceRepricing(ctx, &c.row)
		}
	}
	return next, tx.Commit(ctx, store.Notes{})
}

// change is a version, and the row that is to replace it.
type change struct {
	old *store.Version
	row cdr.Row
}

// plan works out the next step of a stretch, and returns the stretch as that leaves it.
func (r *run) plan(ctx context.Context, st store.Stretch) (store.Stretch, []change, error) {
	found, err := r.DB.Candidates(ctx, *r.job.ReRate, st, recordsPerStep)
	if err != nil {
		return st, nil, err
	}
	st.Past = st.End
	if len(found) == recordsPerStep { // there may be more
		st.Past = found[len(found)-1].Position
	}
	changes := make([]change, 0, len(found))
	for i := range found {
		old := &found[i]
		row := old.Row
		row.Price = r.price(&old.Record)
		st.Effect.Examined++
		if cause := r.obstacle(old, row.Price); cause != "" {
			st.Effect.Skip(cause, 1)
			continue
		}
		if old.Priced && old.Charge == row.Charge && old.Currency == row.Currency {
			continue
		}
		if err := revise.CheckIntact(old); err != nil {
			return st, nil, err
		}
		revise.CarryCost(r.book, &old.Row, &row)
		revise.Supersede(&row, old, cdr.ReRate, r.job.Action)
		row.JobID = r.job.ID
		row.ApprovedBy = r.job.ApprovedBy
		changes = append(changes, change{old, row})
		st.Effect.Changed++
		st.Effect.Move(row.Currency, cdr.Sum{}.Add(old.Owed()), cdr.Sum{}.Add(row.Owed()))
	}
	return st, changes, nil
}

// obstacle returns the cause for which a record must be left as it is, or "" if it may be given the price.
func (r *run) obstacle(old *store.Version, price cdr.Price) string {
	switch {
	case !old.Successor.IsZero():
		return "adjustedSince"
	case !price.Priced:
		return "noTariff"
	case !old.Priced:
		return "" // nothing below stands in the way of a first price
	case old.PricingTableID.IsZero():
		return "pricedByHand"
	case revise.MovesCurrency(&old.Record, price):
		return "otherCurrency"
	case old.Depth >= revise.MaxDepth && price.Charge != old.Charge:
		return "tooDeep"
	}
	return ""
}
