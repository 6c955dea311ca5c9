package adjust

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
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
	job.Progress = new(store.Effect)
	if job.Estimate.Changed > int64(r.Unapproved) {
		job.State = store.AwaitingApproval
	}
	return job, r.DB.AddJob(ctx, job, stretches)
}

// estimate sets a job's pricing version and its estimate, and returns the stretches that it must go through.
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
		effect, err := run.effectOn(ctx, st)
		job.Estimate.Add(effect)
		if err != nil {
			return nil, err
		}
	}
	return stretches, nil
}

// bound sets the version of the tariffs that a job applies, and then returns the stretches of rows that it
// goes through. It holds each chain for a moment to find the stretch's end. Any row after that end
// is therefore priced by those tariffs, or by newer ones.
func (r Rerater) bound(ctx context.Context, job *store.Job) (stretches []store.Stretch, err error) {
	request := job.ReRate
	if request.To != 0 && request.To < request.From {
		return nil, fault.Invalid.Errorf("the last day is before the first")
	}
	ledger, err := r.DB.Ledger(ctx)
	if err != nil {
		return nil, err
	}
	if request.Operator != "" {
		// An operator without a chain is an error, and not a job with nothing to do.
		if _, err := r.DB.Chain(ctx, request.Operator); err != nil {
			return nil, err
		}
	}
	job.PricingVersion, err = r.DB.Pricing().Version(ctx)
	if err != nil {
		return nil, err
	}
	stretches, err = perchain.Each(ctx, r.DB, func(c store.Chain) (st store.Stretch, err error) {
		if request.Operator != "" && request.Operator != c.Operator {
			return st, nil
		}
		tx, err := r.DB.BeginAppend(ctx, c.Operator)
		if err != nil {
			return st, err
		}
		defer tx.Rollback(ctx)
		// A receipt may be dated up to a day ahead of the hour that it is recorded in.
		first := ledger.Zone.FirstHour(request.From-1) - 1
		first = max(first, c.Genesis)
		first = min(first, tx.OpenHour())
		return store.Stretch{Operator: c.Operator, Past: cdr.Position{Hour: first}, End: tx.End()}, nil
	})
	return slices.DeleteFunc(stretches, func(st store.Stretch) bool { return st.Past == st.End }), err
}

// RunDue goes on with every job that is running, and returns those that it finished. First it starts a
// job for the records that have no price, if the tariffs have changed since that was last tried.
func (r Rerater) RunDue(ctx context.Context) (finished []store.Job, err error) {
	// In a race, another runner has started the same repricing.
	err = r.startRepricing(ctx)
	if err != nil && !errors.Is(err, store.ErrRaced) {
		return nil, err
	}
	const mostAtOnce = 1000
	jobs, err := r.DB.JobPage(ctx, store.JobRunning, cdr.JobID{}, mostAtOnce)
	if err != nil {
		return nil, err
	}
	var failures error
	for _, job := range jobs {
		job, err := r.Run(ctx, job)
		switch {
		case errors.Is(err, pacing.ErrPaused):
			return finished, cmp.Or(failures, err)
		case err != nil:
			failures = errors.Join(failures, err) // one job that is stuck must not hold up the rest
		case job.State == store.JobDone:
			finished = append(finished, job)
		}
	}
	return finished, failures
}

// startRepricing stores a job for the records that have no price, if one is needed.
func (r Rerater) startRepricing(ctx context.Context) error {
	needed, err := r.DB.NeedsRepricing(ctx)
	if !needed {
		return err
	}
	by := store.Action{Actor: "system", Reason: "a tariff for a record that had none"}
	job := store.NewJob(store.RepriceJob, store.JobRunning, by)
	job.ReRate = &store.ReRate{Unpriced: true}
	stretches, err := r.bound(ctx, &job)
	if err != nil {
		return err
	}
	job.Ticket = fmt.Sprint("PRICING-", job.PricingVersion)
	return r.DB.AddJob(ctx, job, stretches)
}

// Run goes on with a job from where it is, in steps that each commit, and returns it as it then stands.
func (r Rerater) Run(ctx context.Context, job store.Job) (store.Job, error) {
	run, err := r.newRun(ctx, job)
	if err != nil {
		return job, err
	}
	for job.State == store.JobRunning {
		err = run.finish(ctx)
		// A race is lost to another runner, a single adjustment or a cancellation. The job's state then says whether to go on.
		if err != nil && !errors.Is(err, store.ErrRaced) {
			return job, fmt.Errorf("%s: %w", job.ID, err)
		}
		job, err = r.DB.Job(ctx, job.ID)
		if err != nil {
			return job, err
		}
	}
	return job, nil
}
