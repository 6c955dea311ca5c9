package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Health is what the alerts watch.
type Health struct {
	Chains  []ChainHealth
	Failing []Failure
	// Breaks is how many the last verification found. If the one under way has found more, it is that number.
	Breaks      int64
	VerifiedAt  cdr.Instant // zero if never
	OldOrphans  int64       // still open after the time in which a submission can match
	OldestEvent cdr.Instant // in the outbox; zero if it is empty
}

// ChainHealth is how far one operator has come.
type ChainHealth struct {
	Operator cdr.OperatorID

	SealedUntil   cdr.Instant // the start of the first hour that is not sealed
	DeliveryDue   cdr.Instant // the end of the first day that is not delivered
	MirroredUntil cdr.Instant // the start of the first hour that is not in the archive
	AnchorDue     cdr.Instant // the end of the first day that is not in the transparency log

	MissingNumbers int64       // in its sequences of files
	LossMaking     int64       // messages billed below cost in the last day
	Unanswered     cdr.Instant // when the oldest file that awaits its answer arrived
	Rejected       int64       // files that are not replaced yet
}

// Failure is a function whose last pass failed.
type Failure struct {
	Function, Cause string
	Since           cdr.Instant
}

// Health reads the ledger's health.
func (s *Store) Health(ctx context.Context) (h Health, err error) {
	ledger, err := s.Ledger(ctx)
	if err != nil && !errors.Is(err, ErrNoLedger) {
		return h, err
	}
	var chainsErr, failingErr error
	h.Chains, chainsErr = s.chainsHealth(ctx, ledger.Zone)
	h.Failing, failingErr = s.failingFunctions(ctx)
	restErr := s.pool.QueryRow(ctx, `
		SELECT breaks, verified_at, (SELECT occurred_at FROM cdr.outbox ORDER BY position LIMIT 1),
		       (SELECT count(*) FROM cdr.parked WHERE `+overdue+`)
		FROM cdr.verification_health`).
		Scan(&h.Breaks, (*instantColumn)(&h.VerifiedAt), (*instantColumn)(&h.OldestEvent), &h.OldOrphans)
	if err := errors.Join(chainsErr, failingErr, restErr); err != nil {
		return h, fmt.Errorf("read the ledger's health: %w", err)
	}
	return h, nil
}

func (s *Store) chainsHealth(ctx context.Context, zone cdr.Zone) ([]ChainHealth, error) {
	endOf := func(day cdr.Day) cdr.Instant { return zone.FirstHour(day + 1).Start() }
	scan := func(row pgx.CollectableRow) (c ChainHealth, err error) {
		var nextToExport, anchoredThrough cdr.Day
		var genesis cdr.Hour
		var undelivered cdr.Hour // the last hour of the oldest day with an undelivered file, if any
		err = row.Scan(&c.Operator, (*instantColumn)(&c.SealedUntil), (*dayColumn)(&nextToExport), (*hourColumn)(&undelivered),
			&c.MissingNumbers, &c.Rejected, &c.LossMaking, (*instantColumn)(&c.Unanswered),
			(*instantColumn)(&c.MirroredUntil), (*dayColumn)(&anchoredThrough), (*hourColumn)(&genesis))
		nextToAnchor := max(anchoredThrough+1, zone.SettlementDay(genesis))
		c.AnchorDue = endOf(nextToAnchor)
		c.DeliveryDue = endOf(nextToExport)
		if undelivered != 0 {
			c.DeliveryDue = (undelivered + 1).Start()
		}
		return c, err
	}
	return collect(ctx, s, scan, `
		SELECT operator_id, next_to_seal, next_to_export, oldest_undelivered, coalesce(missing_numbers, 0), coalesce(rejected, 0),
		       coalesce(loss_making, 0), oldest_unanswered, next_to_mirror, anchored_through, genesis_hour
		FROM cdr.chains JOIN cdr.evidence_health USING (operator_id)
		LEFT JOIN cdr.export_health USING (operator_id) LEFT JOIN billing.margin_health USING (operator_id)`)
}

func (s *Store) failingFunctions(ctx context.Context) ([]Failure, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (f Failure, err error) {
		err = row.Scan(&f.Function, &f.Cause, (*instantColumn)(&f.Since))
		return f, err
	}, `SELECT function_name, cause, since FROM cdr.failing_functions`)
}

// NoteFailure notes why a function's pass failed. An empty cause notes that the pass succeeded.
//
// Deprecated: internal to the stages; use [Store.Health] to see which functions fail.
func (s *Store) NoteFailure(ctx context.Context, function, cause string) (err error) {
	if cause == "" {
		_, err = s.pool.Exec(ctx, `DELETE FROM cdr.failing_functions WHERE function_name = $1`, function)
		return err
	}
	_, err = s.pool.Exec(ctx, `
		INSERT INTO cdr.failing_functions (function_name, cause) VALUES ($1, $2)
		ON CONFLICT (function_name) DO UPDATE SET cause = $2`, function, cause)
	return err
}
