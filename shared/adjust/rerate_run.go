package adjust

import (
	"cmp"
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
		if price = book.Pricer(tariff); price == nil {
			return nil, fault.Invalid.Errorf("no tariff %s is in force", tariff)
		}
	}
	return &run{r, job, book, price}, nil
}

// through works on two chains at a time, so that one is read while the other is written.
func (r *run) through(ctx context.Context) error {
	stretches, err := r.DB.Stretches(ctx, r.job.ID)
	var group errgroup.Group
	group.SetLimit(2)
	for _, st := range stretches {
		group.Go(func() (err error) {
			for steps := 0; err == nil && st.Past != st.End; steps++ {
				if err = pacing.PauseBefore(ctx, steps); err == nil {
					st, err = r.step(ctx, st)
				}
			}
			return err
		})
	}
	return cmp.Or(err, group.Wait())
}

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
		if tx.Replace(c.old, &c.row); !c.old.Priced {
			tx.AnnounceRepricing(ctx, &c.row)
		}
	}
	return next, tx.Commit(ctx, store.Notes{})
}

type change struct {
	old *store.Version
	row cdr.Row
}

// plan works out the next step of a stretch, and returns the stretch as that leaves it.
func (r *run) plan(ctx context.Context, st store.Stretch) (store.Stretch, []change, error) {
	found, err := r.DB.Candidates(ctx, *r.job.ReRate, st, recordsPerStep)
	if st.Past = st.End; len(found) == recordsPerStep {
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
		row.JobID, row.ApprovedBy = r.job.ID, r.job.ApprovedBy
		changes = append(changes, change{old, row})
		st.Effect.Changed++
		st.Effect.Move(row.Currency, cdr.Sum{}.Add(old.Owed()), cdr.Sum{}.Add(row.Owed()))
	}
	return st, changes, err
}

// obstacle says why a record is left as it is, if it is.
func (r *run) obstacle(old *store.Version, price cdr.Price) string {
	switch {
	case !old.Successor.IsZero():
		return "adjustedSince"
	case !price.Priced:
		return "noTariff"
	case !old.Priced:
		return ""
	case old.PricingTableID.IsZero():
		return "pricedByHand"
	case revise.MovesCurrency(&old.Record, price):
		return "otherCurrency"
	case old.Depth >= revise.MaxDepth && price.Charge != old.Charge:
		return "tooDeep"
	}
	return ""
}
