package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// File is an export with its signature and delivery, as far as they have come.
type File struct {
	cdr.Export
	SignerKeyID cdr.KeyID `json:"signerKeyId,omitzero"`
	Manifest    []byte    `json:"-"`
	Signature   []byte    `json:"signatureBase64,omitempty"`

	DeliveryState cdr.DeliveryState `json:"deliveryState"`
	DeliveredAt   cdr.Instant       `json:"deliveredAt,omitzero"`
	Retries       int               `json:"retryCount"`
	LastError     string            `json:"lastErrorReason,omitzero"`
	// SinceStep is how long ago, by the database's clock, DeliveryState was reached.
	SinceStep time.Duration `json:"-"`
}

const selectFiles = `
	SELECT export_id, export_type, schema_variant, operator_id, recording_entity, sender_roaming_partner,
	       settlement_day, created_at, file_name, file_sequence_number, file_sha256, previous_file_sha256,
	       byte_size, records_included, quarantined_count, coalesce(currency, ''), total_charge::text,
	       first_record_hour, coalesce(first_record_sequence, 0), last_record_hour, coalesce(last_record_sequence, 0),
	       last_bucket_hour, chain_hash, coalesce(signer_key_id, ''), manifest, signature,
	       coalesce(state, 'PENDING'), delivered_at, greatest(tries - 1, 0), coalesce(last_error, ''),
	       coalesce(clock_timestamp() - stepped_at, '0')
	FROM cdr.exports e
	LEFT JOIN cdr.export_signatures USING (export_id)
	CROSS JOIN LATERAL (
		SELECT (array_agg(delivery_state ORDER BY step_id DESC))[1] AS state,
		       (array_agg(error_reason ORDER BY step_id DESC) FILTER (WHERE error_reason IS NOT NULL))[1] AS last_error,
		       max(occurred_at) FILTER (WHERE delivery_state IN ('DELIVERED_SFTP', 'DELIVERED_API')) AS delivered_at,
		       count(*) FILTER (WHERE delivery_state = 'UPLOADING') AS tries, max(occurred_at) AS stepped_at
		FROM cdr.delivery_steps d WHERE d.export_id = e.export_id) steps`

const inFileOrder = ` ORDER BY operator_id, settlement_day, series, file_sequence_number`

func scanFile(row pgx.CollectableRow) (f File, err error) {
	err = row.Scan((*idColumn)(&f.ID), &f.Type, &f.SchemaVariant, &f.Operator, &f.RecordingEntity, &f.Partner,
		(*dayColumn)(&f.Day), (*instantColumn)(&f.CreatedAt), &f.FileName, &f.Sequence,
		(*hashColumn)(&f.SHA256), (*hashColumn)(&f.PreviousSHA256),
		&f.Size, &f.Records, &f.Quarantined, &f.Currency, textColumn{&f.TotalCharge},
		(*hourColumn)(&f.First.Hour), &f.First.Sequence, (*hourColumn)(&f.Last.Hour), &f.Last.Sequence,
		(*hourColumn)(&f.LastHour), (*hashColumn)(&f.ChainHash), &f.SignerKeyID, &f.Manifest, &f.Signature,
		&f.DeliveryState, (*instantColumn)(&f.DeliveredAt), &f.Retries, &f.LastError, &f.SinceStep)
	if err != nil {
		err = fmt.Errorf("read an export: %w", err)
	}
	return f, err
}

// EachFile visits the files that match, by operator, day and number.
func (s *Store) EachFile(ctx context.Context, filter Filter, visit func(File) error) error {
	// The filter's values decide which index serves, so no plan is kept.
	return stream(ctx, s, scanFile, visit,
		selectFiles+` WHERE ($1 = '' OR operator_id = $1) AND ($2::date IS NULL OR settlement_day = $2)`+inFileOrder,
		pgx.QueryExecModeCacheDescribe, filter.Operator, dayColumn(filter.Day))
}

// WithUnsigned visits an operator's unsigned files in order, while no one else does.
func (s *Store) WithUnsigned(ctx context.Context, operator cdr.OperatorID, visit func(File) error) error {
	return s.withFiles(ctx, "sign", operator, `signature IS NULL`, visit)
}

// WithUndelivered visits an operator's signed files that wait for delivery in
// order, while no one else does.
func (s *Store) WithUndelivered(ctx context.Context, operator cdr.OperatorID, visit func(File) error) error {
	return s.withFiles(ctx, "deliver", operator,
		`signature IS NOT NULL AND coalesce(state, 'PENDING') IN ('PENDING', 'UPLOADING', 'FAILED')`, visit)
}

func (s *Store) withFiles(ctx context.Context, work string, operator cdr.OperatorID, due string, visit func(File) error) error {
	return s.exclusively(ctx, work+" "+string(operator), func() error {
		return stream(ctx, s, scanFile, visit, selectFiles+` WHERE operator_id = $1 AND `+due+inFileOrder, operator)
	})
}

// AddSignature stores the file's SignerKeyID, Manifest and Signature.
func (s *Store) AddSignature(ctx context.Context, f File) error {
	var batch pgx.Batch
	batch.Queue(`INSERT INTO cdr.export_signatures (export_id, signer_key_id, manifest, signature) VALUES ($1, $2, $3, $4)`,
		idColumn(f.ID), f.SignerKeyID, f.Manifest, f.Signature)
	announce(ctx, &batch, cdr.EventExportSigned, f.ID.String(), f.signed())
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("store the signature of %s: %w", f.FileName, err)
	}
	return nil
}

func (f File) signed() exportSigned { return exportSigned{f.Export, f.SignerKeyID, f.Signature} }

// AddDeliveryStep logs a file's new delivery state, and why if it is a failure.
func (s *Store) AddDeliveryStep(ctx context.Context, f File, state cdr.DeliveryState, reason string) error {
	var batch pgx.Batch
	batch.Queue(`INSERT INTO cdr.delivery_steps (export_id, delivery_state, error_reason) VALUES ($1, $2, nullif(left($3, 200), ''))`,
		idColumn(f.ID), state, reason)
	if state == cdr.DeliveredSFTP || state == cdr.DeliveredAPI {
		announce(ctx, &batch, cdr.EventExported, f.ID.String(), exportDelivered{f.signed(), state})
	}
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("log the delivery of %s: %w", f.FileName, err)
	}
	return nil
}

// LastFilesBefore returns the newest file of each of an operator's series, among those of earlier days.
func (s *Store) LastFilesBefore(ctx context.Context, operator cdr.OperatorID, day cdr.Day) ([]File, error) {
	return collect(ctx, s, scanFile, selectFiles+` WHERE export_id IN (
		SELECT DISTINCT ON (series) export_id FROM cdr.exports WHERE operator_id = $1 AND settlement_day < $2
		ORDER BY series, file_sequence_number DESC)`, operator, dayColumn(day))
}
