package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Parked is input that is kept because it could not be taken: quarantined, or
// orphaned. The same input with the same outcome is one entry.
type Parked struct {
	ID         cdr.ParkedID   `json:"parkedId,omitzero"`
	Outcome    cdr.Outcome    `json:"outcome"`
	Submission bool           `json:"submission,omitzero"` // and not a receipt
	Operator   cdr.OperatorID `json:"operatorId,omitzero"`
	Hour       cdr.Hour       `json:"hour,omitzero"`              // that it is counted in
	MatchKey   string         `json:"operatorMessageId,omitzero"` // of an orphan
	Source     string         `json:"source"`
	Line       int64          `json:"line,omitzero"`
	Reason     string         `json:"reason"` // a code, such as INVALID_FIELD
	Detail     string         `json:"detail"` // the field and the remedy; never the value

	Fingerprint cdr.Hash `json:"-"`
	Payload     []byte   `json:"-"` // encrypted

	// These are set when it is read back.
	Times int64  `json:"-"`              // how often it came
	State string `json:"state,omitzero"` // OPEN, RESOLVED or WRITTEN_OFF
	// ReceivedAt is when it first came.
	ReceivedAt cdr.Instant `json:"receivedAt,omitzero"`
	// ResolvedAs is the record that it made, or turned out to repeat, at ResolvedAt.
	ResolvedAt cdr.Instant  `json:"resolvedAt,omitzero"`
	ResolvedAs cdr.RecordID `json:"resolvedCdrId,omitzero"`
	// Overdue is set on an orphan that is older than the time in which a submission can match.
	Overdue bool `json:"overdue,omitzero"`
}

// ParkedFilter selects entries of one outcome. The zero value of any other field matches everything.
type ParkedFilter struct {
	Outcome  cdr.Outcome    `json:"outcome"`
	IDs      []cdr.ParkedID `json:"parkedIds,omitempty"`
	Reason   string         `json:"reason,omitzero"`
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	Overdue  bool           `json:"overdue,omitzero"`
	// Closed lets through those that are resolved or written off, too.
	Closed bool `json:"-"`
}

const (
	// overdue is true of an open orphan that no submission can match any more.
	overdue = `outcome = 'orphaned' AND state = 'OPEN' AND hour + interval '1 hour' < now() - ` + matchWindow

	selectEntries = `
		SELECT parked_id, outcome, is_submission, operator_id, hour,
		       CASE WHEN outcome = 'orphaned' AND match_key NOT LIKE 'message %' THEN match_key ELSE '' END, source, line, reason, detail,
		       fingerprint, times, state, parked_at, resolved_at, resolved_cdr_id, ` + overdue
	selectParked  = selectEntries + `, payload FROM cdr.parked`
	whereFiltered = `
		WHERE outcome = $1 AND (cardinality($2::uuid[]) = 0 OR parked_id = ANY ($2)) AND $3 IN ('', reason) AND $4 IN ('', operator_id)
		  AND (NOT $5 OR ` + overdue + `) AND ($6 OR state = 'OPEN')`
)

func (f ParkedFilter) args() []any {
	return []any{f.Outcome, database.IDs(f.IDs), f.Reason, f.Operator, f.Overdue, f.Closed}
}

func scanParked(row pgx.CollectableRow) (p Parked, err error) {
	err = row.Scan((*idColumn)(&p.ID), &p.Outcome, &p.Submission, &p.Operator, (*hourColumn)(&p.Hour), &p.MatchKey,
		&p.Source, &p.Line, &p.Reason, &p.Detail, (*hashColumn)(&p.Fingerprint), &p.Times, &p.State,
		(*instantColumn)(&p.ReceivedAt), (*instantColumn)(&p.ResolvedAt), (*idColumn)(&p.ResolvedAs), &p.Overdue, &p.Payload)
	return p, err
}

// EachParked visits the entries that match, by reason, source and line.
func (s *Store) EachParked(ctx context.Context, filter ParkedFilter, visit func(Parked) error) error {
	return stream(ctx, s, scanParked, visit, selectParked+whereFiltered+` ORDER BY reason, source, line, parked_id`,
		filter.args()...)
}

// EachParkedByHour is [Store.EachParked] in the order to take them in again: submissions, then by hour.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) EachParkedByHour(ctx context.Context, filter ParkedFilter, visit func(Parked) error) error {
	return stream(ctx, s, scanParked, visit, selectParked+whereFiltered+` ORDER BY NOT is_submission, hour, parked_id`,
		filter.args()...)
}

// EachDueOrphan visits, by hour, the orphans for whose id a submission has come.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) EachDueOrphan(ctx context.Context, visit func(Parked) error) error {
	return stream(ctx, s, scanParked, visit, selectParked+` WHERE due AND state = 'OPEN' ORDER BY hour, parked_id`)
}

// Claim takes those of the entries that are still open, until the transaction
// ends. They are then no longer due. Call [Append.HoldSubmissions] first.
//
// Deprecated: internal to the stages; use package intake, which takes parked input again by itself.
func (a *Append) Claim(ctx context.Context, ids []cdr.ParkedID) (map[cdr.ParkedID]Parked, error) {
	claimed := map[cdr.ParkedID]Parked{}
	var p Parked
	rows, _ := a.tx.Query(ctx, `
		UPDATE cdr.parked SET due = false WHERE parked_id = ANY ($1) AND state = 'OPEN'
		RETURNING parked_id, outcome, operator_id, hour, times`, database.IDs(ids))
	_, err := pgx.ForEachRow(rows, []any{(*idColumn)(&p.ID), &p.Outcome, &p.Operator, (*hourColumn)(&p.Hour), &p.Times}, func() error {
		claimed[p.ID] = p
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("claim parked input: %w", database.AsRace(err))
	}
	return claimed, nil
}

type parkedAction struct {
	Action
	Selection ParkedFilter `json:"selection"`
}

// AuditShowing writes the audit entry for showing parked input.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) AuditShowing(ctx context.Context, filter ParkedFilter, by Action) error {
	return act(ctx, s, new(pgx.Batch), cdr.NewID(), "PARKED_SHOWN", parkedAction{by, filter})
}

// AuditResubmission writes the audit entry for a resubmission that is about to
// start, and returns its id. The entries that it resolves will name it.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) AuditResubmission(ctx context.Context, filter ParkedFilter, by Action) ([16]byte, error) {
	id := cdr.NewID()
	return id, act(ctx, s, new(pgx.Batch), id, "PARKED_RESUBMITTED", parkedAction{by, filter})
}

// CheckChosen returns an error if the filter matches no entry, or if one of its IDs is not among those that it matches.
//
// Deprecated: internal to the stages; use `cdrctl quarantine` or `cdrctl orphans`.
func (s *Store) CheckChosen(ctx context.Context, filter ParkedFilter) error {
	found, err := s.ParkedPage(ctx, filter, cdr.ParkedID{}, max(len(filter.IDs), 1))
	if err != nil {
		return err
	}
	for _, id := range filter.IDs {
		if !slices.ContainsFunc(found, func(p Parked) bool { return p.ID == id }) {
			return fault.NotFound.Errorf("%s is not %s, or is closed", id, filter.Outcome)
		}
	}
	if len(found) == 0 {
		return fault.NotFound.Errorf("nothing that is open matches")
	}
	return nil
}

// ParkedPage returns the first limit entries that match and come after the given one.
// They lack their Payload, since one can have megabytes.
func (s *Store) ParkedPage(ctx context.Context, filter ParkedFilter, after cdr.ParkedID, limit int) ([]Parked, error) {
	return collect(ctx, s, scanParked, selectEntries+`, NULL::bytea FROM cdr.parked`+whereFiltered+`
		AND parked_id > $7 ORDER BY parked_id LIMIT $8`,
		append(filter.args(), [16]byte(after), limit)...)
}

// WriteOff closes the open entries that match, with an audit entry, and returns
// how many there were. They are still kept, and still counted.
//
// Deprecated: internal to the stages; use `cdrctl quarantine` or `cdrctl orphans`.
func (s *Store) WriteOff(ctx context.Context, filter ParkedFilter, by Action) (closed int64, err error) {
	id := cdr.NewID()
	var batch pgx.Batch
	update := batch.Queue(`UPDATE cdr.parked SET state = 'WRITTEN_OFF', due = false, audit_id = $7`+whereFiltered+` AND state = 'OPEN'`,
		append(filter.args(), id)...)
	update.Exec(func(tag pgconn.CommandTag) error {
		closed = tag.RowsAffected()
		return nil
	})
	err = act(ctx, s, &batch, id, "PARKED_WRITTEN_OFF", parkedAction{by, filter})
	return closed, err
}
