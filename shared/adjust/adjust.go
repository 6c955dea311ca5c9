// Package adjust puts records right without changing them: each correction, void
// or re-rate is a new row in the chain that names the version it replaces.
// A version is replaced at most once, however many callers try at the same time.
//
// cdrctl and the API call it for a person. The function rerate-cdr runs the jobs of re-rating.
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
	prices rating.Cache
}

// New returns an adjuster for the ledger in db.
func New(ctx context.Context, db *store.Store, cfg *config.Config, transit *keys.Transit) (*Adjuster, error) {
	keeper, err := secret.NewKeeper(ctx, db, transit)
	if err != nil {
		return nil, err
	}
	a := &Adjuster{db: db, keeper: keeper}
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
	if old.Depth >= revise.MaxDepth {
		job, err := a.askForApproval(ctx, old.Operator, request, by)
		return nil, job, err
	}
	if err := a.append(ctx, old, row, nil); err != nil {
		return nil, nil, err
	}
	return &store.Version{StoredRow: store.StoredRow{Row: *row}, Depth: old.Depth + 1, State: cdr.Raw}, nil, nil
}

// askForApproval stores a request as a job that waits for a second person. A correction may hold
// phone numbers, so the job keeps the whole request encrypted, and shows a copy with the numbers masked.
func (a *Adjuster) askForApproval(
	ctx context.Context, operator cdr.OperatorID, request store.AdjustmentRequest, by store.Action,
) (*store.Job, error) {
	job := store.NewJob(store.AdjustmentJob, store.AwaitingApproval, by)
	whole, _ := json.Marshal(request) // it has no value that can fail
	hidden, err := a.keeper.HideRequest(ctx, operator, job.ID, whole)
	if err != nil {
		return nil, err
	}
	job.Secret = hidden

	masked := map[string]string{}
	for name, value := range request.Set {
		masked[name] = redact.Numbers(value)
	}
	request.Set = masked
	job.Adjustment = &request
	return &job, a.db.AddJob(ctx, job, nil)
}

// Approve is a second person's consent to a job. A re-rate may then run; any other takes effect at once.
func (a *Adjuster) Approve(ctx context.Context, id cdr.JobID, by store.Action) (store.Job, error) {
	job, err := a.db.Job(ctx, id)
	if err != nil {
		return job, err
	}
	if err := job.CheckApprover(by); err != nil {
		return job, err
	}
	if job.Kind != store.AdjustmentJob {
		return a.db.ApproveJob(ctx, id, by)
	}
	whole, err := a.keeper.RevealRequest(ctx, id, job.Secret)
	if err != nil {
		return job, err
	}
	var request store.AdjustmentRequest
	if err := json.Unmarshal(whole, &request); err != nil {
		return job, err
	}
	old, row, err := a.draft(ctx, &request, job.Action)
	if err != nil {
		return job, err
	}
	row.ApprovedBy = by.Actor
	row.JobID = id
	if err := a.append(ctx, old, row, &by); err != nil {
		return job, err
	}
	return a.db.Job(ctx, id)
}

// append stores row as the successor of old. If there is an approval, the row's job ends in the same transaction.
func (a *Adjuster) append(ctx context.Context, old *store.Version, row *cdr.Row, approval *store.Action) error {
	tx, err := a.db.BeginAppend(ctx, old.Operator)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	// A tariff may have been loaded since the row was drafted without a price. The repricing
	// that follows such a load could end before this row, which would then stay unpriced.
	if !row.Priced {
		book, err := a.prices.Book(ctx, tx.Pricing())
		if err != nil {
			return err
		}
		if book.Price(&row.Record).Priced {
			return fault.Conflict.Errorf("a tariff for %s has just been loaded; try again", old.ID)
		}
	}
	if approval != nil {
		if err := tx.ApproveJob(ctx, row.JobID, *approval); err != nil {
			return err
		}
	}
	tx.Replace(old, row)
	tx.AnnounceAdjustment(ctx, row)
	err = tx.Commit(ctx, store.Notes{})
	if errors.Is(err, store.ErrRaced) {
		return fault.Conflict.Errorf("%s has just been adjusted by someone else; look at its message's history", old.ID)
	}
	return err
}
