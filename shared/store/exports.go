package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// File is an export with its signature and delivery, as far as they have come.
type File struct {
	cdr.Export
	SignerKeyID cdr.KeyID `json:"signerKeyId,omitzero"`
	// URI is for whoever knows the object storage to fill in.
	URI       string `json:"objectStoreUri,omitzero"`
	Manifest  []byte `json:"-"`
	Signature []byte `json:"signatureBase64,omitempty"`

	DeliveryState cdr.DeliveryState `json:"deliveryState"`
	DeliveredAt   cdr.Instant       `json:"deliveredAt,omitzero"`
	Retries       int               `json:"retryCount"`
	LastError     string            `json:"lastErrorReason,omitzero"`

	ReceiptID    string           `json:"atraReceiptId,omitzero"`
	Verification cdr.Verification `json:"atraVerificationStatus,omitzero"`
	AckedAt      cdr.Instant      `json:"ackedAt,omitzero"`
	ReplacedBy   cdr.ExportID     `json:"replacedByExportId,omitzero"`

	// Step is the newest step of its delivery. It differs from DeliveryState once an accepted file is sent again.
	Step cdr.DeliveryState `json:"-"`
	// SinceStep is how long ago that was, by the database's clock.
	SinceStep time.Duration `json:"-"`
	// Channel is how it last arrived: [cdr.DeliveredSFTP] or [cdr.DeliveredAPI].
	Channel cdr.DeliveryState `json:"-"`
}

const selectFiles = `
	SELECT export_id, export_type, schema_variant, operator_id, recording_entity, sender_roaming_partner,
	       settlement_day, created_at, file_name, file_sequence_number, e.file_sha256, previous_file_sha256, replaces,
	       byte_size, records_included, quarantined_count, coalesce(currency, ''), total_charge::text,
	       first_record_hour, coalesce(first_record_sequence, 0), last_record_hour, coalesce(last_record_sequence, 0),
	       last_bucket_hour, chain_hash, coalesce(signer_key_id, ''), manifest, signature,
	       state, delivered_at, greatest(tries - 1, 0), coalesce(last_error, ''),
	       coalesce(receipt_id, ''), coalesce(status, ''), acked_at,
	       (SELECT export_id FROM cdr.exports WHERE replaces = e.export_id) AS replaced_by,
	       step, coalesce(clock_timestamp() - stepped_at, '0'), coalesce(channel::text, '')
	FROM cdr.exports e
	JOIN cdr.deliveries USING (export_id)
	LEFT JOIN cdr.export_signatures USING (export_id)
	LEFT JOIN LATERAL (
		SELECT receipt_id, status FROM cdr.answers a WHERE a.export_id = e.export_id
		ORDER BY decisive DESC, received_at DESC LIMIT 1) answer ON true`

const (
	inFileOrder     = ` ORDER BY operator_id, settlement_day, position`
	inDeliveryOrder = ` ORDER BY position`
)

func scanFile(row pgx.CollectableRow) (f File, err error) {
	err = row.Scan((*idColumn)(&f.ID), &f.Type, &f.SchemaVariant, &f.Operator, &f.RecordingEntity, &f.Partner,
		(*dayColumn)(&f.Day), (*instantColumn)(&f.CreatedAt), &f.FileName, &f.Sequence,
		(*hashColumn)(&f.SHA256), (*hashColumn)(&f.PreviousSHA256), (*idColumn)(&f.Replaces),
		&f.Size, &f.Records, &f.Quarantined, &f.Currency, textColumn{&f.TotalCharge},
		(*hourColumn)(&f.First.Hour), &f.First.Sequence, (*hourColumn)(&f.Last.Hour), &f.Last.Sequence,
		(*hourColumn)(&f.LastHour), (*hashColumn)(&f.ChainHash), &f.SignerKeyID, &f.Manifest, &f.Signature,
		&f.DeliveryState, (*instantColumn)(&f.DeliveredAt), &f.Retries, &f.LastError,
		&f.ReceiptID, &f.Verification, (*instantColumn)(&f.AckedAt), (*idColumn)(&f.ReplacedBy),
		&f.Step, &f.SinceStep, &f.Channel)
	if err != nil {
		err = fmt.Errorf("read an export: %w", err)
	}
	return f, err
}

// FileFilter narrows a listing of files. The zero value of a field matches everything.
type FileFilter struct {
	Filter
	Type  cdr.ExportType
	State cdr.DeliveryState
}

func (f FileFilter) query() *query {
	from, to := f.days()
	return new(query).add(selectFiles+` WHERE true`).
		and(f.Operator != "", `operator_id = ?`, f.Operator).
		and(from != 0, `settlement_day >= ?`, dayColumn(from)).
		and(to != 0, `settlement_day <= ?`, dayColumn(to)).
		and(f.Type != "", `export_type = ?`, f.Type).
		and(f.State != "", `state = ?`, f.State)
}

// EachFile visits the files that match, by operator and day, and then as they were made.
func (s *Store) EachFile(ctx context.Context, filter Filter, visit func(File) error) error {
	q := FileFilter{Filter: filter}.query()
	return stream(ctx, s, scanFile, visit, q.sql+inFileOrder, q.planned()...)
}

// DayFiles returns an operator's files of one day, as they were made.
func (s *Store) DayFiles(ctx context.Context, operator cdr.OperatorID, day cdr.Day) ([]File, error) {
	return collect(ctx, s, scanFile, selectFiles+` WHERE operator_id = $1 AND settlement_day = $2`+inDeliveryOrder,
		operator, dayColumn(day))
}

// FilePage returns the first limit files that match and come after the given one.
func (s *Store) FilePage(ctx context.Context, filter FileFilter, after cdr.ExportID, limit int) ([]File, error) {
	q := filter.query().add(`AND export_id > ? ORDER BY export_id LIMIT ?`, [16]byte(after), limit)
	return collect(ctx, s, scanFile, q.sql, q.planned()...)
}

// File returns the file with the given id, or else the newest of that name.
func (s *Store) File(ctx context.Context, idOrName string) (File, error) {
	var id cdr.ExportID
	if id.UnmarshalText([]byte(idOrName)) == nil {
		return oneFile(ctx, s.pool, idOrName, `export_id = $1`, idColumn(id))
	}
	return oneFile(ctx, s.pool, idOrName, `series = $1 AND file_name = $2`, cdr.SeriesOf(idOrName), idOrName)
}

// oneFile returns the newest file that meets the condition where. The name is for the error if there is none.
func oneFile(ctx context.Context, from querier, name, where string, args ...any) (File, error) {
	rows, _ := from.Query(ctx, selectFiles+` WHERE `+where+` ORDER BY position DESC LIMIT 1`, args...)
	file, err := pgx.CollectOneRow(rows, scanFile)
	if errors.Is(err, pgx.ErrNoRows) {
		err = fault.NotFound.Errorf("no export %.64q", name)
	}
	return file, err
}

// FileBefore returns the number and hash of the file that comes before e in its series, or zeros.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) FileBefore(ctx context.Context, e cdr.Export) (sequence int64, sha256 cdr.Hash, err error) {
	return lastFile(ctx, s.pool, cdr.SeriesOf(e.FileName), e.Sequence)
}

// lastFile returns the number and hash of a series' last file whose number is less than below, or zeros.
func lastFile(ctx context.Context, from querier, series cdr.Series, below int64) (sequence int64, sha256 cdr.Hash, err error) {
	err = from.QueryRow(ctx, `
		SELECT file_sequence_number, file_sha256 FROM cdr.exports
		WHERE series = $1 AND file_sequence_number < $2 ORDER BY file_sequence_number DESC LIMIT 1`,
		series, below).Scan(&sequence, (*hashColumn)(&sha256))
	if errors.Is(err, pgx.ErrNoRows) {
		err = nil
	}
	return sequence, sha256, err
}

// WithUnsigned visits an operator's unsigned files in order, while no one else does.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) WithUnsigned(ctx context.Context, operator cdr.OperatorID, visit func(File) error) error {
	return s.withFiles(ctx, "sign", operator, `signature IS NULL`, s.unlessHeld(ctx, visit))
}

// WithUndelivered visits an operator's signed files that wait for delivery in
// order, while no one else does.
//
// Deprecated: internal to the stages; use package deliver.
func (s *Store) WithUndelivered(ctx context.Context, operator cdr.OperatorID, visit func(File) error) error {
	return s.withFiles(ctx, "deliver", operator, `signature IS NOT NULL AND due`, s.unlessHeld(ctx, visit))
}

// withFiles visits an operator's files that meet the condition due, under the operator's lock for that kind of work.
func (s *Store) withFiles(ctx context.Context, work string, operator cdr.OperatorID, due string, visit func(File) error) error {
	return s.exclusively(ctx, work+" "+string(operator), func() error {
		return stream(ctx, s, scanFile, visit, selectFiles+` WHERE operator_id = $1 AND `+due+inDeliveryOrder, operator)
	})
}

// AddSignature stores the file's SignerKeyID, Manifest and Signature.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) AddSignature(ctx context.Context, f File) error {
	var batch pgx.Batch
	batch.Queue(`INSERT INTO cdr.export_signatures (export_id, signer_key_id, manifest, signature) VALUES ($1, $2, $3, $4)`,
		idColumn(f.ID), f.SignerKeyID, f.Manifest, f.Signature)
	auditlog.Announce(ctx, &batch, cdr.EventExportSigned, f.ID.String(), f.signed())
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("store the signature of %s: %w", f.FileName, err)
	}
	return nil
}

func (f File) signed() exportSigned { return exportSigned{f.Export, f.SignerKeyID, f.Signature} }
