package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// ReRate says which messages to price again, and how. The zero value of a field matches everything.
type ReRate struct {
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	Tenant   cdr.TenantID   `json:"tenantId,omitzero"`
	Account  cdr.AccountID  `json:"accountId,omitzero"`
	// From and To are local dates of the event, as those of tariffs are.
	From     cdr.Day            `json:"from,omitzero"`
	To       cdr.Day            `json:"to,omitzero"`
	PricedBy cdr.PricingTableID `json:"pricingTableId,omitzero"`
	Unpriced bool               `json:"unpriced,omitzero"`

	// Tariff, if set, prices all the selected messages that are on its route, whatever their dates and tiers.
	Tariff cdr.PricingTableID `json:"newPricingTableId,omitzero"`
}

// Effect is what a re-rate does.
type Effect struct {
	Examined int64 `json:"examined"`
	Changed  int64 `json:"changed"`
	// Skipped counts, by cause, those that it cannot or must not price.
	Skipped map[string]int64 `json:"skipped,omitempty"`
	// Money is what is owed for the changed ones.
	Money map[cdr.Currency]Shift `json:"money,omitempty"`
}

// Shift is a sum before and after a change.
type Shift struct {
	Before cdr.Sum `json:"before"`
	After  cdr.Sum `json:"after"`
	Delta  cdr.Sum `json:"delta"`
}

// Skip counts so many records under a cause.
func (e *Effect) Skip(cause string, records int64) {
	if e.Skipped == nil {
		e.Skipped = map[string]int64{}
	}
	e.Skipped[cause] += records
}

// Move counts a change in what is owed.
func (e *Effect) Move(currency cdr.Currency, before, after cdr.Sum) {
	if e.Money == nil {
		e.Money = map[cdr.Currency]Shift{}
	}
	shift := e.Money[currency]
	shift.Before = shift.Before.Plus(before)
	shift.After = shift.After.Plus(after)
	shift.Delta = shift.After.Minus(shift.Before)
	e.Money[currency] = shift
}

// Add counts another effect too.
func (e *Effect) Add(more Effect) {
	e.Examined += more.Examined
	e.Changed += more.Changed
	for cause, records := range more.Skipped {
		e.Skip(cause, records)
	}
	for currency, shift := range more.Money {
		e.Move(currency, shift.Before, shift.After)
	}
}

// Stretch is what is left of a re-rate in one chain: the rows after Past, up to End.
//
// Deprecated: internal to the stages; use package adjust.
type Stretch struct {
	Operator  cdr.OperatorID
	Past, End cdr.Position
	Effect    Effect // so far
}

// Stretches returns a job's stretches, by operator.
//
// Deprecated: internal to the stages; use package adjust.
func (s *Store) Stretches(ctx context.Context, job cdr.JobID) ([]Stretch, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (st Stretch, err error) {
		err = row.Scan(&st.Operator, (*hourColumn)(&st.Past.Hour), &st.Past.Sequence,
			(*hourColumn)(&st.End.Hour), &st.End.Sequence, &st.Effect)
		return st, err
	}, `SELECT operator_id, past_hour, past_sequence, end_hour, end_sequence, effect
		FROM cdr.job_progress WHERE job_id = $1 ORDER BY 1`, idColumn(job))
}

// Candidates returns the first limit of a stretch's records that r selects, that are
// not void, and that were their messages' latest versions at the stretch's end.
//
// Deprecated: internal to the stages; use package adjust.
func (s *Store) Candidates(ctx context.Context, r ReRate, st Stretch, limit int) ([]Version, error) {
	const localDate = `(event_time_stamp + utc_offset_minutes * interval '1 minute')::date`
	q := &query{sql: selectVersions + recordsOfHours, args: []any{st.Operator, hourColumn(st.Past.Hour), hourColumn(st.End.Hour)}}
	q.add(`AND (bucket_hour, cdr_sequence) > (?, ?) AND (bucket_hour, cdr_sequence) <= (?, ?)`,
		hourColumn(st.Past.Hour), st.Past.Sequence, hourColumn(st.End.Hour), st.End.Sequence).
		and(!r.Tenant.IsZero(), `tenant_id = ?`, idColumn(r.Tenant)).
		and(!r.Account.IsZero(), `account_id = ?`, idColumn(r.Account)).
		and(r.From != 0, localDate+` >= ?`, dayColumn(r.From)).
		and(r.To != 0, localDate+` <= ?`, dayColumn(r.To)).
		and(!r.PricedBy.IsZero(), `pricing_table_id = ?`, idColumn(r.PricedBy)).
		and(r.Unpriced, `charge_amount IS NULL`).
		add(`AND adjustment_type IS DISTINCT FROM 'VOID'`).
		add(`AND (SELECT true `+successorOf("r")+` AND (k.bucket_hour, k.cdr_sequence) <= (?, ?)) IS NULL`,
			hourColumn(st.End.Hour), st.End.Sequence).
		add(`AND `+isHot+inChainOrder+` LIMIT ?`, limit)

	// Sorting is turned off. If the planner guessed that few rows match, it would
	// otherwise read and sort all that is left of the stretch, for every batch.
	var found []Version
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SET LOCAL enable_sort = off`); err != nil {
			return err
		}
		var v Version
		rows, _ := tx.Query(ctx, q.sql, inBinary(q.planned())...)
		defer rows.Close()
		found = make([]Version, 0, limit)
		for rows.Next() {
			scanVersion(rows, &v)
			found = append(found, v.clone())
		}
		return rows.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("read the records of %s: %w", st.Operator, err)
	}
	return found, nil
}

// SaveStretch stores how far a job has come in one chain. It returns [ErrRaced] if the
// stored stretch has moved on from the position was, or if the job is no longer running.
//
// Deprecated: internal to the stages; use package adjust.
func (a *Append) SaveStretch(ctx context.Context, job cdr.JobID, was cdr.Position, st Stretch) error {
	// This shares the lock that changeJob takes. A cancellation then waits for the batch in hand, so that its count is final.
	_, err := a.tx.Exec(ctx, `SELECT pg_advisory_xact_lock_shared(hashtextextended($1, 0))`, "cdr job "+job.String())
	if err != nil {
		return err
	}
	moved, err := a.tx.Exec(ctx, `
		UPDATE cdr.job_progress SET past_hour = $5, past_sequence = $6, effect = $7
		WHERE (job_id, operator_id, past_hour, past_sequence) = ($1, $2, $3, $4)
		  AND (SELECT state FROM cdr.jobs WHERE job_id = $1) = 'RUNNING'`,
		idColumn(job), st.Operator, hourColumn(was.Hour), was.Sequence, hourColumn(st.Past.Hour), st.Past.Sequence, st.Effect)
	if err == nil && moved.RowsAffected() == 0 {
		return ErrRaced
	}
	return err
}

// NeedsRepricing reports whether some record lacks a price, and has not been tried against the newest tariffs.
//
// Deprecated: internal to the stages; use package adjust.
func (s *Store) NeedsRepricing(ctx context.Context) (needed bool, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT NOT EXISTS (SELECT FROM cdr.jobs WHERE kind = 'REPRICE' AND pricing_version >= (SELECT version FROM billing.pricing_version))
		   AND EXISTS (SELECT FROM cdr.records r WHERE charge_amount IS NULL AND `+isLatest+`)`).Scan(&needed)
	return needed, err
}
