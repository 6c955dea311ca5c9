package store

import (
	"context"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// ExportDay is a transaction that exports an operator's next settlement day, or a
// rejected file again. The files and their numbers are stored together or not at all, so a
// crash leaves no gap. It belongs to one goroutine, which must end it with
// Commit or Rollback. Appends to the chain go on meanwhile.
//
// Deprecated: internal to the stages; use package export.
type ExportDay struct {
	// Chain is as it stood once the transaction had its turn. The day is its NextToExport.
	Chain Chain

	tx      pgx.Tx
	pending pgx.Batch
}

// BeginExportDay waits until no one else is exporting for the operator.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) BeginExportDay(ctx context.Context, operator cdr.OperatorID) (*ExportDay, error) {
	tx, err := s.pool.Begin(ctx)
	if err != nil {
		return nil, fmt.Errorf("begin an export: %w", err)
	}
	if err := lock(ctx, tx, "export "+string(operator)); err != nil {
		rollBack(ctx, tx)
		return nil, err
	}
	rows, _ := tx.Query(ctx, selectChains+` WHERE operator_id = $1`, operator)
	c, err := oneChain(rows, operator)
	if err != nil {
		rollBack(ctx, tx)
		return nil, err
	}
	return &ExportDay{Chain: c, tx: tx}, nil
}

// LastFile returns the number and hash of a series' newest stored file, or zeros.
//
// Deprecated: internal to the stages; use package export.
func (d *ExportDay) LastFile(ctx context.Context, series cdr.Series) (sequence int64, sha256 cdr.Hash, err error) {
	return lastFile(ctx, d.tx, series, math.MaxInt64)
}

// AddFile adds a file whose bytes are in object storage.
//
// Deprecated: internal to the stages; use package export.
func (d *ExportDay) AddFile(ctx context.Context, e cdr.Export) error {
	auditlog.Announce(ctx, &d.pending, cdr.EventExportEncoded, e.ID.String(), e)
	return d.queue(ctx, `
		INSERT INTO cdr.exports (
			export_id, export_type, schema_variant, operator_id, recording_entity, sender_roaming_partner,
			settlement_day, created_at, file_name, series, file_sequence_number, file_sha256, previous_file_sha256,
			byte_size, records_included, quarantined_count, currency, total_charge,
			first_record_hour, first_record_sequence, last_record_hour, last_record_sequence, last_bucket_hour, chain_hash, replaces)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, nullif($13, decode(repeat('00', 32), 'hex')),
			$14, $15, $16, nullif($17, ''), $18::text::numeric,
			$19, nullif($20::bigint, 0), $21, nullif($22::bigint, 0), $23, $24, $25)`,
		idColumn(e.ID), e.Type, e.SchemaVariant, e.Operator, e.RecordingEntity, e.Partner,
		dayColumn(e.Day), instantColumn(e.CreatedAt), e.FileName, cdr.SeriesOf(e.FileName), e.Sequence,
		hashColumn(e.SHA256), hashColumn(e.PreviousSHA256),
		e.Size, e.Records, e.Quarantined, e.Currency, e.TotalCharge.String(),
		hourColumn(e.First.Hour), e.First.Sequence, hourColumn(e.Last.Hour), e.Last.Sequence,
		hourColumn(e.LastHour), hashColumn(e.ChainHash), idColumn(e.Replaces))
}

// Unexportable is a record that no TAP file can hold.
type Unexportable struct {
	Operator cdr.OperatorID `json:"operatorId"`
	cdr.Position
	ID     cdr.RecordID `json:"cdrId"`
	Reason string       `json:"reason"`
}

// Quarantine sets a record of the day aside.
//
// Deprecated: internal to the stages; use package export.
func (d *ExportDay) Quarantine(ctx context.Context, u Unexportable) error {
	return d.queue(ctx, `
		INSERT INTO cdr.export_quarantine (operator_id, bucket_hour, cdr_sequence, cdr_id, reason) VALUES ($1, $2, $3, $4, $5)`,
		u.Operator, hourColumn(u.Hour), u.Sequence, idColumn(u.ID), u.Reason)
}

// EndDay makes the following day the next to export.
//
// Deprecated: internal to the stages; use package export.
func (d *ExportDay) EndDay() {
	d.pending.Queue(`UPDATE cdr.chains SET next_to_export = $2 WHERE operator_id = $1`,
		d.Chain.Operator, dayColumn(d.Chain.NextToExport+1))
}

// Commit stores all that was added.
//
// Deprecated: internal to the stages; use package export.
func (d *ExportDay) Commit(ctx context.Context) error {
	if err := d.flush(ctx); err != nil {
		return err
	}
	return d.tx.Commit(ctx)
}

// Rollback gives up the day. It does nothing after Commit.
//
// Deprecated: internal to the stages; use package export.
func (d *ExportDay) Rollback(ctx context.Context) { rollBack(ctx, d.tx) }

// queue adds a statement to the transaction. Statements are sent in batches, so that few are held in memory.
func (d *ExportDay) queue(ctx context.Context, sql string, args ...any) error {
	const batchSize = 1000
	d.pending.Queue(sql, args...)
	if d.pending.Len() < batchSize {
		return nil
	}
	return d.flush(ctx)
}

func (d *ExportDay) flush(ctx context.Context) error {
	err := d.tx.SendBatch(ctx, &d.pending).Close()
	d.pending = pgx.Batch{}
	if err != nil {
		return fmt.Errorf("store the day's files: %w", err)
	}
	return nil
}

const selectUnexportables = `SELECT operator_id, bucket_hour, cdr_sequence, cdr_id, reason FROM cdr.export_quarantine`

func scanUnexportable(row pgx.CollectableRow) (u Unexportable, err error) {
	err = row.Scan(&u.Operator, (*hourColumn)(&u.Hour), &u.Sequence, (*idColumn)(&u.ID), &u.Reason)
	return u, err
}

// Unexportables returns the first limit quarantined records of an operator
// that come after the given position.
//
// Deprecated: internal to the stages; use [Store.UnexportablePage].
func (s *Store) Unexportables(ctx context.Context, operator cdr.OperatorID, after cdr.Position, limit int) ([]Unexportable, error) {
	return collect(ctx, s, scanUnexportable, selectUnexportables+`
		WHERE operator_id = $1 AND (bucket_hour, cdr_sequence) > (coalesce($2::timestamptz, '-infinity'), $3)
		ORDER BY bucket_hour, cdr_sequence LIMIT $4`,
		operator, hourColumn(after.Hour), after.Sequence, limit)
}

// EachUnexportable visits the quarantined records that no adjustment has replaced.
func (s *Store) EachUnexportable(ctx context.Context, visit func(Unexportable) error) error {
	return stream(ctx, s, scanUnexportable, visit, selectUnexportables+` r WHERE `+isLatest+`
		ORDER BY operator_id, bucket_hour, cdr_sequence`)
}

// UnexportablePage returns a page of what [Store.EachUnexportable] visits: the first limit after the given place.
func (s *Store) UnexportablePage(ctx context.Context, after Place, limit int) ([]Unexportable, error) {
	return collect(ctx, s, scanUnexportable, selectUnexportables+` r WHERE `+isLatest+`
		AND (operator_id, bucket_hour, cdr_sequence) > ($1, coalesce($2::timestamptz, '-infinity'), $3) ORDER BY 1, 2, 3 LIMIT $4`,
		after.Operator, hourColumn(after.Hour), after.Sequence, limit)
}
