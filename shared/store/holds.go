package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Hold is of one of two kinds. A legal hold has a Month and a Ticket, and keeps that month from being archived.
// The hold of a break has an Operator and a Day, and keeps that day's files from being signed or sent.
type Hold struct {
	Month    cdr.Month      `json:"month,omitzero"`
	Ticket   string         `json:"ticketId,omitzero"`
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	Day      cdr.Day        `json:"settlementDay,omitzero"`
	Reason   string         `json:"reason"`
	Waived   bool           `json:"waived,omitzero"`
}

// EachHold visits the legal holds, and then those of breaks.
func (s *Store) EachHold(ctx context.Context, visit func(Hold) error) error {
	return stream(ctx, s, func(row pgx.CollectableRow) (h Hold, err error) {
		var first cdr.Hour
		err = row.Scan((*hourColumn)(&first), &h.Ticket, &h.Operator, (*dayColumn)(&h.Day), &h.Reason, &h.Waived)
		h.Month = first.Month()
		return h, err
	}, visit, `
		SELECT first_hour, ticket_id, '', NULL::date, reason, false FROM cdr.legal_holds UNION ALL
		SELECT NULL, '', operator_id, settlement_day, problem, waived FROM cdr.export_holds ORDER BY 1, 2, 3, 4`)
}

type monthAction struct {
	Action
	Month cdr.Month `json:"month"`
}

func queueHold(ctx context.Context, batch *pgx.Batch, month cdr.Month, by Action) {
	batch.Queue(`INSERT INTO cdr.legal_holds VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
		hourColumn(month.FirstHour()), by.Ticket, by.Reason)
	audit(ctx, batch, AuditEntry{Type: "HOLD_PLACED", Actor: by.Actor}, monthAction{by, month})
}

// PlaceHold keeps a month from being archived, until the hold of that ticket is lifted.
//
// Deprecated: internal to the stages; use `cdrctl holds place`.
func (s *Store) PlaceHold(ctx context.Context, month cdr.Month, by Action) error {
	if err := by.Justified(); err != nil {
		return err
	}
	var batch pgx.Batch
	queueHold(ctx, &batch, month, by)
	return s.pool.SendBatch(ctx, &batch).Close()
}

// LiftHold lifts the legal hold that has the action's ticket.
//
// Deprecated: internal to the stages; use `cdrctl holds lift`.
func (s *Store) LiftHold(ctx context.Context, month cdr.Month, by Action) error {
	return changeHold(ctx, s, "HOLD_LIFTED", by, monthAction{by, month},
		`DELETE FROM cdr.legal_holds WHERE first_hour = $1 AND ticket_id = $2`, hourColumn(month.FirstHour()), by.Ticket)
}

// WaiveHold lets a day's files go in spite of its breaks. Verification goes on reporting them.
//
// Deprecated: internal to the stages; use `cdrctl holds waive`.
func (s *Store) WaiveHold(ctx context.Context, operator cdr.OperatorID, day cdr.Day, by Action) error {
	details := struct {
		Action
		Range
	}{by, Range{Operator: operator, From: day, To: day}}
	return changeHold(ctx, s, "HOLD_WAIVED", by, details,
		`UPDATE cdr.export_holds SET waived = true WHERE operator_id = $1 AND settlement_day = $2`, operator, dayColumn(day))
}

// changeHold runs a statement that must change a hold, and writes an audit entry of the given kind.
func changeHold[Details any](
	ctx context.Context, s *Store, kind string, by Action, details Details, statement string, args ...any,
) error {
	if err := by.Justified(); err != nil {
		return err
	}
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		changed, err := tx.Exec(ctx, statement, args...)
		if err != nil {
			return err
		}
		if changed.RowsAffected() == 0 {
			return fault.NotFound.Errorf("no such hold; see `cdrctl holds`")
		}
		var batch pgx.Batch
		audit(ctx, &batch, AuditEntry{Type: kind, Actor: by.Actor}, details)
		return tx.SendBatch(ctx, &batch).Close()
	})
}

// HoldExports holds an operator's files of one day, for a break that the verification under way has found.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) HoldExports(ctx context.Context, operator cdr.OperatorID, day cdr.Day, problem string) error {
	_, err := s.pool.Exec(ctx, `INSERT INTO cdr.export_holds AS h VALUES ($1, $2, $3)
		ON CONFLICT (operator_id, settlement_day) DO UPDATE SET problem = $3, confirmed = true WHERE NOT h.confirmed`,
		operator, dayColumn(day), problem)
	return err
}

// ErrHeld means that a break holds a day's files.
//
// Deprecated: internal to the stages; use package export.
var ErrHeld = errors.New("verification found a break in that day; see `cdrctl holds`")

// CheckHold returns [ErrHeld] if a break holds an operator's files of that day.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) CheckHold(ctx context.Context, operator cdr.OperatorID, day cdr.Day) error {
	var held bool
	err := s.pool.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM cdr.export_holds WHERE operator_id = $1 AND settlement_day = $2 AND NOT waived)`,
		operator, dayColumn(day)).Scan(&held)
	if held {
		return ErrHeld
	}
	return err
}

// unlessHeld wraps visit so that it fails at the first file that is held. No later file then overtakes that one.
func (s *Store) unlessHeld(ctx context.Context, visit func(File) error) func(File) error {
	return func(f File) error {
		err := s.CheckHold(ctx, f.Operator, f.Day)
		if err == nil {
			return visit(f)
		}
		if errors.Is(err, ErrHeld) && f.DeliveryState == cdr.DeliveryAcked {
			return nil // it was accepted before and is only being sent again, so no later file waits for it
		}
		return fmt.Errorf("%s is held: %w", f.FileName, err)
	}
}
