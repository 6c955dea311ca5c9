package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// Findings is what a verification checked and found.
type Findings struct {
	Records int64 `json:"records"`
	Rollups int64 `json:"rollups"`
	Files   int64 `json:"files"`
	Breaks  int64 `json:"breaks"`
	// First is the first few of the breaks.
	First []chain.Break `json:"firstBreaks,omitempty"`
}

// ChainProgress is how far a verification has come in one chain.
//
// Deprecated: internal to the stages; use package verify.
type ChainProgress struct {
	Operator cdr.OperatorID
	Next     cdr.Hour // zero once the chain is done
	Findings Findings
}

// Start says what to do about a verification that is, or is not, under way.
type Start int

// The ways to start.
const (
	OnlyGoOn    Start = iota // go on with the one under way, and start none
	GoOnOrStart              // go on with the one under way, or start one if there is none
	StartAfresh              // give up any that is under way, and start one
)

// WithVerification calls work with the progress of the verification that is under way, while no one else does.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) WithVerification(ctx context.Context, start Start, work func([]ChainProgress) error) error {
	return s.exclusively(ctx, "verify", func() error {
		var batch pgx.Batch
		batch.Queue(`DELETE FROM cdr.verify_progress WHERE $1`, start == StartAfresh)
		// A new verification starts at each chain's genesis, and must find each hold's break again.
		mayStart := start != OnlyGoOn
		const ifStarting = ` WHERE $1 AND NOT EXISTS (SELECT FROM cdr.verify_progress)`
		batch.Queue(`UPDATE cdr.export_holds SET confirmed = false`+ifStarting, mayStart)
		batch.Queue(`INSERT INTO cdr.verify_progress SELECT operator_id, genesis_hour, '{}' FROM cdr.chains`+ifStarting, mayStart)
		err := s.pool.SendBatch(ctx, &batch).Close()
		if err != nil {
			return fmt.Errorf("start a verification: %w", err)
		}
		progress, err := collect(ctx, s, func(row pgx.CollectableRow) (p ChainProgress, err error) {
			err = row.Scan(&p.Operator, (*hourColumn)(&p.Next), &p.Findings)
			return p, err
		}, `SELECT operator_id, next_hour, findings FROM cdr.verify_progress`)
		if err != nil {
			return fmt.Errorf("read the verification's progress: %w", err)
		}
		return work(progress)
	})
}

// SaveProgress lets the verification go on from p.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) SaveProgress(ctx context.Context, p ChainProgress) error {
	_, err := s.pool.Exec(ctx, `UPDATE cdr.verify_progress SET next_hour = $2, findings = $3 WHERE operator_id = $1`,
		p.Operator, hourColumn(p.Next), p.Findings)
	return err
}

// FinishVerification ends the verification with an audit entry, and lifts the holds whose breaks it did not find.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) FinishVerification(ctx context.Context, findings Findings) error {
	kind := "CHAIN_VERIFY_OK"
	if findings.Breaks > 0 {
		kind = "CHAIN_BREAK_DETECTED"
	}
	// The alerts go by the entry with the latest time. This entry is dated after the last one,
	// so that it counts even if that one came from a clock that was ahead.
	var last cdr.Instant
	if err := s.pool.QueryRow(ctx, `SELECT verified_at FROM cdr.verification_health`).Scan((*instantColumn)(&last)); err != nil {
		return fmt.Errorf("read the last verification: %w", err)
	}
	var batch pgx.Batch
	batch.Queue(`DELETE FROM cdr.verify_progress`)
	batch.Queue(`DELETE FROM cdr.export_holds WHERE NOT confirmed`)
	audit(ctx, &batch, AuditEntry{Type: kind, OccurredAt: last + 1}, findings)
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("write the audit entry: %w", err)
	}
	return nil
}

// Range is some settlement days of one operator or, without one, of all.
type Range struct {
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	From     cdr.Day        `json:"from"`
	To       cdr.Day        `json:"to"`
}

type rangeVerified struct {
	Action
	Range
	Findings
}

// AuditRange writes the audit entry for a verification that a person asked for.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) AuditRange(ctx context.Context, r Range, findings Findings, by Action) error {
	return act(ctx, s, new(pgx.Batch), cdr.NewID(), "RANGE_VERIFIED", rangeVerified{by, r, findings})
}
