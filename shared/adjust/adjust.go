// Package adjust puts records right without changing them: each correction, void
// or re-rate is a new row in the chain that names the version it replaces.
package adjust

import (
	"context"
	"encoding/json"
	"errors"
	"math"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/redact"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/revise"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/secret"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// maxAmount is the most that a TAP event can hold.
const maxAmount cdr.Amount = math.MaxInt32

// Adjuster issues single adjustments, and approves jobs. It is safe for concurrent use.
type Adjuster struct {
	db     *store.Store
	intake *intake.Intake
	keeper *secret.Keeper
	rates  rating.Cache
}

// New returns an adjuster for the ledger in db.
func New(ctx context.Context, db *store.Store, cfg *config.Config, transit *keys.Transit) (a *Adjuster, err error) {
	a = &Adjuster{db: db}
	if a.keeper, err = secret.NewKeeper(ctx, db, transit); err != nil {
		return nil, err
	}
	a.intake, err = intake.New(ctx, db, cfg, transit)
	return a, err
}

// Issue appends the adjustment and returns its row. If the message has been
// adjusted five times, it returns a job that waits for approval instead.
func (a *Adjuster) Issue(ctx context.Context, request store.AdjustmentRequest, by store.Action) (*store.Version, *store.Job, error) {
	if err := by.Justified(); err != nil {
		return nil, nil, err
	}
	old, row, err := a.draft(ctx, &request, by)
	if err != nil {
		return nil, nil, err
	}
	if old.Depth < revise.MaxDepth {
		if err := a.append(ctx, old, row, func(*store.Append) error { return nil }); err != nil {
			return nil, nil, err
		}
		return &store.Version{StoredRow: store.StoredRow{Row: *row}, Depth: old.Depth + 1, State: cdr.Raw}, nil, nil
	}

	job := store.NewJob(store.AdjustmentJob, store.AwaitingApproval, by)
	whole, _ := json.Marshal(request) // it has no value that can fail
	if job.Secret, err = a.keeper.HideRequest(ctx, old.Operator, job.ID, whole); err != nil {
		return nil, nil, err
	}
	masked := map[string]string{}
	for name, value := range request.Set {
		masked[name] = redact.Numbers(value)
	}
	request.Set, job.Adjustment = masked, &request
	return nil, &job, a.db.AddJob(ctx, job, nil)
}

// Approve is a second person's consent to a job. A re-rate may then run; any other takes effect at once.
func (a *Adjuster) Approve(ctx context.Context, id cdr.JobID, by store.Action) (store.Job, error) {
	job, err := a.db.Job(ctx, id)
	if err == nil {
		err = job.CheckApprover(by)
	}
	if err != nil {
		return job, err
	}
	if job.Kind != store.AdjustmentJob {
		return a.db.ApproveJob(ctx, id, by)
	}
	var request store.AdjustmentRequest
	whole, err := a.keeper.RevealRequest(ctx, id, job.Secret)
	if err == nil {
		err = json.Unmarshal(whole, &request)
	}
	if err != nil {
		return job, err
	}
	old, row, err := a.draft(ctx, &request, job.Action)
	if err != nil {
		return job, err
	}
	row.ApprovedBy, row.JobID = by.Actor, id
	if err := a.append(ctx, old, row, func(tx *store.Append) error { return tx.ApproveJob(ctx, id, by) }); err != nil {
		return job, err
	}
	return a.db.Job(ctx, id)
}

func (a *Adjuster) append(ctx context.Context, old *store.Version, row *cdr.Row, also func(*store.Append) error) error {
	tx, err := a.db.BeginAppend(ctx, old.Operator)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	// The repricing for a tariff loaded since the draft may end before this row.
	if !row.Priced {
		if book, err := a.rates.Book(ctx, tx.Pricing()); err != nil {
			return err
		} else if book.Price(&row.Record).Priced {
			return fault.Conflict.Errorf("a tariff for %s has just been loaded; try again", old.ID)
		}
	}
	if err := also(tx); err != nil {
		return err
	}
	tx.Replace(old, row)
	tx.AnnounceAdjustment(ctx, row)
	if err = tx.Commit(ctx, store.Notes{}); errors.Is(err, store.ErrRaced) {
		return fault.Conflict.Errorf("%s has just been adjusted by someone else; look at its message's history", old.ID)
	}
	return err
}
