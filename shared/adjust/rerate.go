package adjust

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/pause"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/chains"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// recordsPerStep bounds how long a re-rate keeps receipts from their chain.
const recordsPerStep = 2000

// Rerater prices records again in bulk. Any number may run at once.
type Rerater struct {
	DB *store.Store
	// Unapproved is how many records a job may change without a second person.
	Unapproved int
}

// DryRun returns what a re-rate would do, and changes nothing.
func (r Rerater) DryRun(ctx context.Context, request store.ReRate) (store.Effect, error) {
	job := store.Job{JobRequest: store.JobRequest{ReRate: &request}}
	_, err := r.estimate(ctx, &job)
	return *job.Estimate, err
}

// Start stores a re-rate as a job, for [Rerater.Run] to do. It applies the tariffs as they are now, whenever it runs.
func (r Rerater) Start(ctx context.Context, request store.ReRate, by store.Action) (store.Job, error) {
	job := store.NewJob(store.ReRateJob, store.JobRunning, by)
	job.ReRate = &request
	if err := by.Justified(); err != nil {
		return job, err
	}
	stretches, err := r.estimate(ctx, &job)
	if err != nil {
		return job, err
	}
	if job.Progress = new(store.Effect); job.Estimate.Changed > int64(r.Unapproved) {
		job.State = store.AwaitingApproval
	}
	return job, r.DB.AddJob(ctx, job, stretches)
}

func (r Rerater) estimate(ctx context.Context, job *store.Job) ([]store.Stretch, error) {
	job.Estimate = new(store.Effect)
	stretches, err := r.bound(ctx, job)
	if err != nil {
		return nil, err
	}
	run, err := r.newRun(ctx, *job)
	if err != nil {
		return nil, err
	}
	for _, st := range stretches {
		for err == nil && st.Past != st.End {
			st, _, err = run.plan(ctx, st)
		}
		job.Estimate.Add(st.Effect)
	}
	return stretches, err
}

// bound fixes the tariffs that a job applies, and then the rows that it goes through.
// Each chain is held for a moment, so that every later row has met those tariffs.
func (r Rerater) bound(ctx context.Context, job *store.Job) (stretches []store.Stretch, err error) {
	request := job.ReRate
	if request.To != 0 && request.To < request.From {
		return nil, fault.Invalid.Errorf("the last day is before the first")
	}
	ledger, err := r.DB.Ledger(ctx)
	if err == nil && request.Operator != "" {
		_, err = r.DB.Chain(ctx, request.Operator)
	}
	if err == nil {
		job.PricingVersion, err = r.DB.Pricing().Version(ctx)
	}
	if err != nil {
		return nil, err
	}
	stretches, err = chains.Each(ctx, r.DB, func(c store.Chain) (st store.Stretch, err error) {
		if request.Operator != "" && request.Operator != c.Operator {
			return st, nil
		}
		tx, err := r.DB.BeginAppend(ctx, c.Operator)
		if err != nil {
			return st, err
		}
		defer tx.Rollback(ctx)
		// A receipt may be dated up to a day ahead of the hour that it is recorded in.
		first := min(max(c.Genesis, ledger.Zone.FirstHour(request.From-1)-1), tx.OpenHour())
		return store.Stretch{Operator: c.Operator, Past: cdr.Position{Hour: first}, End: tx.End()}, nil
	})
	return slices.DeleteFunc(stretches, func(st store.Stretch) bool { return st.Past == st.End }), err
}

// RunDue prices the records that have no price, if the tariffs have changed since
// that was tried, and runs every job that is running. It returns those that it finished.
func (r Rerater) RunDue(ctx context.Context) (finished []store.Job, err error) {
	if err := r.startRepricing(ctx); err != nil {
		return nil, err
	}
	const mostAtOnce = 1000
	jobs, err := r.DB.JobPage(ctx, store.JobRunning, cdr.JobID{}, mostAtOnce)
	for _, job := range jobs {
		job, failure := r.Run(ctx, job)
		switch {
		case errors.Is(failure, pause.ErrPaused):
			return finished, cmp.Or(err, failure)
		case failure == nil && job.State == store.JobDone:
			finished = append(finished, job)
		}
		err = errors.Join(err, failure) // one job that is stuck must not hold up the rest
	}
	return finished, err
}

func (r Rerater) startRepricing(ctx context.Context) error {
	if needed, err := r.DB.NeedsRepricing(ctx); !needed {
		return err
	}
	job := store.NewJob(store.RepriceJob, store.JobRunning, store.Action{Actor: "system", Reason: "a tariff for a record that had none"})
	job.ReRate = &store.ReRate{Unpriced: true}
	stretches, err := r.bound(ctx, &job)
	if job.Ticket = fmt.Sprint("PRICING-", job.PricingVersion); err == nil {
		err = r.DB.AddJob(ctx, job, stretches)
	}
	if errors.Is(err, store.ErrRaced) {
		return nil
	}
	return err
}

// Run goes on with a job from where it is, in steps that each commit, and returns it as it then stands.
func (r Rerater) Run(ctx context.Context, job store.Job) (store.Job, error) {
	run, err := r.newRun(ctx, job)
	if err != nil {
		return job, err
	}
	for job.State == store.JobRunning {
		if err = run.through(ctx); err == nil {
			_, err = r.DB.FinishJob(ctx, job.ID)
		}
		// A race is lost to another runner, a single adjustment or a cancellation.
		if err != nil && !errors.Is(err, store.ErrRaced) {
			return job, fmt.Errorf("%s: %w", job.ID, err)
		}
		if job, err = r.DB.Job(ctx, job.ID); err != nil {
			return job, err
		}
	}
	return job, nil
}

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
				if err = pause.Before(ctx, steps); err == nil {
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
		if err := checkIntact(old); err != nil {
			return st, nil, err
		}
		carryCost(r.book, &old.Row, &row)
		supersede(&row, old, cdr.ReRate, r.job.Action)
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
	case movesCurrency(&old.Record, price):
		return "otherCurrency"
	case old.Depth >= maxDepth && price.Charge != old.Charge:
		return "tooDeep"
	}
	return ""
}
