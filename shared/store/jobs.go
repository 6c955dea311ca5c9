package store

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// JobKind is what a job does.
type JobKind string

// The kinds of job.
const (
	ReRateJob     JobKind = "RE_RATE"
	RepriceJob    JobKind = "REPRICE"    // gives records their first price, after a change of tariffs
	AdjustmentJob JobKind = "ADJUSTMENT" // one adjustment of a message that has had too many to go without approval
	SchemaJob     JobKind = "SCHEMA_CHANGE"
)

// JobState is how far a job has come.
type JobState string

// The states of a job. The last two are final.
const (
	AwaitingApproval JobState = "AWAITING_APPROVAL"
	JobRunning       JobState = "RUNNING"
	JobDone          JobState = "DONE"
	JobCancelled     JobState = "CANCELLED"
)

// JobStates lists every state of a job.
func JobStates() []JobState { return []JobState{AwaitingApproval, JobRunning, JobDone, JobCancelled} }

// Job is work that is long, or that waits for a second person.
type Job struct {
	ID    cdr.JobID `json:"jobId"`
	Kind  JobKind   `json:"kind"`
	State JobState  `json:"state"`
	JobRequest
	Action
	RequestedAt cdr.Instant `json:"requestedAt"`
	ApprovedBy  string      `json:"approverUserId,omitzero"`
	ApprovedAt  cdr.Instant `json:"approvedAt,omitzero"`
	FinishedAt  cdr.Instant `json:"finishedAt,omitzero"`
	// Progress is what a re-rate has done so far.
	Progress *Effect `json:"progress,omitzero"`

	PricingVersion PricingVersion `json:"pricingVersion,omitzero"`
	Secret         []byte         `json:"-"` // encrypted
}

// NewJob returns a job that is asked for now, and is not stored yet.
//
// Deprecated: internal to the stages; use package adjust.
func NewJob(kind JobKind, state JobState, by Action) Job {
	return Job{ID: cdr.NewID(), Kind: kind, State: state, Action: by, RequestedAt: now()}
}

// JobRequest is what was asked for. The job's kind says which part is set.
type JobRequest struct {
	ReRate     *ReRate            `json:"reRate,omitzero"`
	Estimate   *Effect            `json:"estimate,omitzero"` // of a re-rate, when it was asked for
	Adjustment *AdjustmentRequest `json:"adjustment,omitzero"`
	Schema     *cdr.Schema        `json:"schema,omitzero"`
}

// AdjustmentRequest asks for one adjustment.
type AdjustmentRequest struct {
	Of         cdr.RecordID       `json:"originalCdrId"`
	Type       cdr.AdjustmentType `json:"adjustmentType"`
	VoidReason cdr.VoidReason     `json:"voidReason,omitzero"`
	// Amount, if set, is the new charge in place of a tariff's.
	Amount *cdr.Amount `json:"chargeAmount,omitzero"`
	// Set has a correction's values, by the fields of a receipt. In a job, numbers are masked.
	Set map[string]string `json:"correctedFields,omitempty"`
}

const selectJobs = `
	SELECT job_id, kind, state, request, secret, pricing_version, requested_by, ticket_id, reason, requested_at,
	       coalesce(approved_by, ''), approved_at, finished_at,
	       (SELECT jsonb_agg(effect) FROM cdr.job_progress p WHERE p.job_id = j.job_id)
	FROM cdr.jobs j`

func scanJob(row pgx.CollectableRow) (j Job, err error) {
	var effects []Effect
	err = row.Scan((*idColumn)(&j.ID), &j.Kind, &j.State, &j.JobRequest, &j.Secret, &j.PricingVersion,
		&j.Actor, &j.Ticket, &j.Reason, (*instantColumn)(&j.RequestedAt),
		&j.ApprovedBy, (*instantColumn)(&j.ApprovedAt), (*instantColumn)(&j.FinishedAt), &effects)
	if j.ReRate != nil {
		j.Progress = new(Effect)
		for _, effect := range effects {
			j.Progress.Add(effect)
		}
	}
	return j, err
}

// Job returns one job.
func (s *Store) Job(ctx context.Context, id cdr.JobID) (Job, error) { return oneJob(ctx, s.pool, id) }

func oneJob(ctx context.Context, from querier, id cdr.JobID) (Job, error) {
	rows, _ := from.Query(ctx, selectJobs+` WHERE job_id = $1`, [16]byte(id))
	job, err := pgx.CollectOneRow(rows, scanJob)
	if errors.Is(err, pgx.ErrNoRows) {
		err = fault.NotFound.Errorf("no job %s", id)
	}
	return job, err
}

// JobPage returns the first limit jobs in one state after the given job. An empty state matches every state.
func (s *Store) JobPage(ctx context.Context, state JobState, after cdr.JobID, limit int) ([]Job, error) {
	return collect(ctx, s, scanJob, selectJobs+` WHERE $1 IN ('', state) AND job_id > $2 ORDER BY job_id LIMIT $3`,
		state, [16]byte(after), limit)
}

// AddJob stores a job and, for a re-rate, the stretches that it must go through. For a
// repricing, it returns [ErrRaced] if that version of the tariffs has one already.
//
// Deprecated: internal to the stages; use package adjust.
func (s *Store) AddJob(ctx context.Context, j Job, stretches []Stretch) error {
	var batch pgx.Batch
	batch.Queue(`
		INSERT INTO cdr.jobs (job_id, kind, state, request, secret, pricing_version, requested_by, ticket_id, reason, requested_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
		idColumn(j.ID), j.Kind, j.State, j.JobRequest, j.Secret, j.PricingVersion,
		j.Actor, j.Ticket, j.Reason, instantColumn(j.RequestedAt))
	for _, st := range stretches {
		batch.Queue(`INSERT INTO cdr.job_progress VALUES ($1, $2, $3, $4, $5, $6)`,
			idColumn(j.ID), st.Operator, hourColumn(st.Past.Hour), st.Past.Sequence, hourColumn(st.End.Hour), st.End.Sequence)
	}
	if j.State == JobRunning {
		auditlog.Announce(ctx, &batch, cdr.EventJobStarted, j.ID.String(), j)
	}
	err := act(ctx, s, &batch, cdr.NewID(), "JOB_REQUESTED", j)
	if database.SQLState(err) == uniqueViolation {
		return ErrRaced
	}
	return err
}

// changeJob lets change alter a job while no one else can. It stores the job's new state, approval
// and end, together with what change has added to the batch.
func changeJob(ctx context.Context, tx pgx.Tx, id cdr.JobID, change func(*Job, *pgx.Batch) error) (Job, error) {
	if err := lock(ctx, tx, "job "+id.String()); err != nil {
		return Job{}, err
	}
	job, err := oneJob(ctx, tx, id)
	if err != nil {
		return job, err
	}
	var batch pgx.Batch
	if err := change(&job, &batch); err != nil {
		return job, err
	}
	batch.Queue(`UPDATE cdr.jobs SET state = $2, approved_by = nullif($3, ''), approved_at = $4, finished_at = $5 WHERE job_id = $1`,
		idColumn(id), job.State, job.ApprovedBy, instantColumn(job.ApprovedAt), instantColumn(job.FinishedAt))
	err = tx.SendBatch(ctx, &batch).Close()
	return job, err
}

// changeJob is the function changeJob in a transaction of its own.
func (s *Store) changeJob(ctx context.Context, id cdr.JobID, change func(*Job, *pgx.Batch) error) (job Job, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		job, err = changeJob(ctx, tx, id, change)
		return err
	})
	return job, err
}

// CheckApprover returns an error unless the job waits, and the actor may approve it.
//
// Deprecated: internal to the stages; use package adjust.
func (j *Job) CheckApprover(by Action) error {
	switch {
	case j.State != AwaitingApproval:
		return fault.Conflict.Errorf("%s is %s, and waits for no approval", j.ID, j.State)
	case strings.EqualFold(j.Actor, by.Actor):
		return fault.Forbidden.Errorf("%s asked for this job; another person must approve it", j.Actor)
	}
	return nil
}

type jobAction struct {
	Action
	Job Job `json:"job"`
}

// approve marks a job as approved, and adds its audit entry to the batch.
// A re-rate starts to run. A job of any other kind is done with its approval.
func approve(ctx context.Context, j *Job, batch *pgx.Batch, by Action) error {
	if err := j.CheckApprover(by); err != nil {
		return err
	}
	j.ApprovedBy = by.Actor
	j.ApprovedAt = now()
	if j.ReRate != nil {
		j.State = JobRunning
		auditlog.Announce(ctx, batch, cdr.EventJobStarted, j.ID.String(), *j)
	} else {
		j.State = JobDone
		j.FinishedAt = j.ApprovedAt
	}
	kind := "JOB_APPROVED"
	if j.Schema != nil {
		kind = "SCHEMA_CHANGED"
	}
	audit(ctx, batch, AuditEntry{Type: kind, Actor: by.Actor}, jobAction{by, *j})
	return nil
}

// ApproveJob approves a re-rate or a change of schema. A re-rate may then run. A schema becomes active, and
// the files of its type that stand rejected are encoded again. For an adjustment, see [Append.ApproveJob].
//
// Deprecated: internal to the stages; use package adjust.
func (s *Store) ApproveJob(ctx context.Context, id cdr.JobID, by Action) (Job, error) {
	return s.changeJob(ctx, id, func(j *Job, batch *pgx.Batch) error {
		if err := approve(ctx, j, batch, by); err != nil {
			return err
		}
		if j.Schema == nil {
			return nil
		}
		rejected, err := collect(ctx, s, scanFile, selectFiles+` WHERE unreplaced AND export_type = $1`, j.Schema.ExportType)
		for _, file := range rejected {
			queueReissue(ctx, batch, file)
		}
		return err
	})
}

// ApproveJob ends an adjustment's job, in the transaction that appends it.
//
// Deprecated: internal to the stages; use package adjust.
func (a *Append) ApproveJob(ctx context.Context, id cdr.JobID, by Action) error {
	_, err := changeJob(ctx, a.tx, id, func(j *Job, batch *pgx.Batch) error { return approve(ctx, j, batch, by) })
	return err
}

// CancelJob stops a job. What a re-rate has done so far stands.
//
// Deprecated: internal to the stages; use `cdrctl jobs cancel`.
func (s *Store) CancelJob(ctx context.Context, id cdr.JobID, by Action) (Job, error) {
	return s.changeJob(ctx, id, func(j *Job, batch *pgx.Batch) error {
		if j.State == JobDone || j.State == JobCancelled {
			return fault.Conflict.Errorf("%s is %s already", j.ID, j.State)
		}
		j.State = JobCancelled
		j.FinishedAt = now()
		audit(ctx, batch, AuditEntry{Type: "JOB_CANCELLED", Actor: by.Actor}, jobAction{by, *j})
		return nil
	})
}

// FinishJob ends a re-rate that has gone through all its stretches. It returns [ErrRaced] unless it was running.
//
// Deprecated: internal to the stages; use package adjust.
func (s *Store) FinishJob(ctx context.Context, id cdr.JobID) (Job, error) {
	return s.changeJob(ctx, id, func(j *Job, batch *pgx.Batch) error {
		if j.State != JobRunning {
			return ErrRaced
		}
		j.State = JobDone
		j.FinishedAt = now()
		auditlog.Announce(ctx, batch, cdr.EventBatchAdjusted, j.ID.String(), *j)
		audit(ctx, batch, AuditEntry{Type: "ADJUSTMENT_ISSUED", Actor: j.Actor}, *j)
		return nil
	})
}

// ActiveSchemas returns how each type of file is written now.
func (s *Store) ActiveSchemas(ctx context.Context) (map[cdr.ExportType]cdr.Schema, error) {
	changed, err := collect(ctx, s, func(row pgx.CollectableRow) (schema cdr.Schema, err error) {
		err = row.Scan(&schema)
		return schema, err
	}, `SELECT settings FROM cdr.active_schemas`)
	if err != nil {
		return nil, fmt.Errorf("read the schema variants: %w", err)
	}
	active := map[cdr.ExportType]cdr.Schema{}
	for _, kind := range cdr.ExportTypes() {
		active[kind] = cdr.Schemas(kind)[0]
	}
	for _, schema := range changed {
		active[schema.ExportType] = schema
	}
	return active, nil
}
