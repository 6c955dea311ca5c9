package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// queueStep adds a line to the log of a file's delivery.
func queueStep(batch *pgx.Batch, f File, state cdr.DeliveryState, reason string) {
	batch.Queue(`INSERT INTO cdr.delivery_steps (export_id, delivery_state, error_reason)
		VALUES ($1, $2, nullif(left($3, 200), ''))`,
		idColumn(f.ID), state, reason)
}

// AddDeliveryStep logs a file's new delivery state, and why if it is a failure.
//
// Deprecated: internal to the stages; use package deliver.
func (s *Store) AddDeliveryStep(ctx context.Context, f File, state cdr.DeliveryState, reason string) error {
	var batch pgx.Batch
	queueStep(&batch, f, state, reason)
	if state == cdr.DeliveredSFTP || state == cdr.DeliveredAPI {
		auditlog.Announce(ctx, &batch, cdr.EventExported, f.ID.String(), exportDelivered{f.signed(), state})
	}
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("log the delivery of %s: %w", f.FileName, err)
	}
	return nil
}

// WithUnanswered visits an operator's files that arrived in the last 30 days and
// are neither accepted nor rejected, in order, while no one else delivers.
//
// Deprecated: internal to the stages; use package deliver.
func (s *Store) WithUnanswered(ctx context.Context, operator cdr.OperatorID, visit func(File) error) error {
	return s.withFiles(ctx, "deliver", operator,
		`state IN ('DELIVERED_SFTP', 'DELIVERED_API') AND delivered_at > now() - interval '30 days'`, visit)
}

// changeFile locks a file against other answers and replays, and calls change with the file as it stands.
// It sends what change has added to the batch, and returns the file as it then is.
func (s *Store) changeFile(ctx context.Context, id cdr.ExportID, change func(pgx.Tx, File, *pgx.Batch) error) (f File, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) (err error) {
		if err := lock(ctx, tx, "file "+id.String()); err != nil {
			return err
		}
		f, err = oneFile(ctx, tx, id.String(), `export_id = $1`, idColumn(id))
		if err != nil {
			return err
		}
		var batch pgx.Batch
		if err := change(tx, f, &batch); err != nil {
			return err
		}
		if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
			return err
		}
		f, err = oneFile(ctx, tx, id.String(), `export_id = $1`, idColumn(id))
		return err
	})
	return f, err
}

type exportAnswered struct {
	exportSigned
	ReceiptID string           `json:"atraReceiptId"`
	Status    cdr.Verification `json:"atraVerificationStatus"`
	Detail    string           `json:"detail,omitzero"`
}

// AddAnswer stores the regulator's answer, acts on it, and returns the file as it then is. An answer that
// has come before changes nothing. One for a file that is accepted or rejected already is only stored.
//
// Deprecated: internal to the stages; use package deliver.
func (s *Store) AddAnswer(ctx context.Context, id cdr.ExportID, answer cdr.Answer) (File, error) {
	return s.changeFile(ctx, id, func(tx pgx.Tx, f File, batch *pgx.Batch) error {
		// The answer must wait for the upload's end, which would otherwise be logged over the state that the answer sets.
		neverArrived := f.DeliveryState == cdr.DeliveryPending && f.Channel == ""
		if neverArrived || f.DeliveryState == cdr.DeliveryUploading {
			return fault.Conflict.Errorf("%s has not finished arriving; answer again when it has", f.FileName)
		}
		decided := f.DeliveryState == cdr.DeliveryAcked || f.DeliveryState == cdr.DeliveryRejected
		decisive := !decided && (answer.Status == cdr.Verified || answer.Status == cdr.SchemaRejected)
		added, err := tx.Exec(ctx, `
			INSERT INTO cdr.answers (export_id, receipt_id, status, file_sha256, detail, decisive) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT DO NOTHING`, idColumn(id), answer.ReceiptID, answer.Status, hashColumn(answer.SHA256), answer.Detail, decisive)
		if err != nil || added.RowsAffected() == 0 || decided {
			return err
		}
		event := cdr.EventExportRejected
		why := string(answer.Status) + ": " + answer.Detail
		switch answer.Status {
		case cdr.Undecided:
			return nil
		case cdr.Verified:
			event = cdr.EventExportAcked
			queueStep(batch, f, cdr.DeliveryAcked, "")
		case cdr.IntegrityMismatch:
			queueStep(batch, f, cdr.DeliveryFailed, why)
		case cdr.SchemaRejected:
			queueStep(batch, f, cdr.DeliveryRejected, why)
			// A rejected file is encoded again once. If its replacement is rejected too, that waits
			// for a person, or we and the regulator would trade files for ever.
			if f.Replaces.IsZero() {
				queueReissue(ctx, batch, f)
			}
		}
		auditlog.Announce(ctx, batch, event, id.String(), exportAnswered{f.signed(), answer.ReceiptID, answer.Status, answer.Detail})
		return nil
	})
}

// queueReissue asks the export stage to encode a rejected file's records again.
func queueReissue(ctx context.Context, batch *pgx.Batch, f File) {
	batch.Queue(`INSERT INTO cdr.reissues VALUES ($1) ON CONFLICT DO NOTHING`, idColumn(f.ID))
	auditlog.Announce(ctx, batch, cdr.EventExportRequested, f.ID.String(), f.Export)
}

// ReplayExport has a file's stored bytes sent again or, if it was rejected, its
// records encoded again. It writes an audit entry, and returns the file as it then is.
//
// Deprecated: internal to the stages; use `cdrctl replay export`.
func (s *Store) ReplayExport(ctx context.Context, id cdr.ExportID, by Action) (File, error) {
	return s.changeFile(ctx, id, func(_ pgx.Tx, f File, batch *pgx.Batch) error {
		switch {
		case !f.ReplacedBy.IsZero():
			return fault.Conflict.Errorf("%s was rejected and has been replaced; replay %s instead", f.FileName, f.ReplacedBy)
		case f.Signature == nil:
			return fault.Conflict.Errorf("%s is not signed yet, and will be sent when it is", f.FileName)
		case f.DeliveryState == cdr.DeliveryRejected:
			queueReissue(ctx, batch, f)
		default:
			queueStep(batch, f, cdr.DeliveryPending, "")
			auditlog.Announce(ctx, batch, cdr.EventExportRequested, f.ID.String(), f.Export)
		}
		entry := AuditEntry{Type: "EXPORT_REPLAYED", Operator: f.Operator, Actor: by.Actor}
		audit(ctx, batch, entry, exportAction{by, f.ID, f.FileName})
		return nil
	})
}

// NextReissue returns the operator's first rejected file that is to be encoded again, if there is one.
// Usually an answer or a person has asked for that. A rejected file whose schema has changed since it
// was made needs no asking, even if its rejection came after the change.
//
// Deprecated: internal to the stages; use package export.
func (d *ExportDay) NextReissue(ctx context.Context) (f File, found bool, err error) {
	rows, _ := d.tx.Query(ctx, selectFiles+` WHERE operator_id = $1 AND unreplaced
		AND (export_id IN (SELECT export_id FROM cdr.reissues) OR EXISTS (
		SELECT FROM cdr.active_schemas WHERE settings ->> 'exportType' = export_type::text
		   AND (approved_at > created_at OR settings ->> 'schemaVariant' <> schema_variant)))`+
		inDeliveryOrder+` LIMIT 1`, d.Chain.Operator)
	files, err := pgx.CollectRows(rows, scanFile)
	if len(files) == 0 {
		return f, false, err
	}
	return files[0], true, nil
}
