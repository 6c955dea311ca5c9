package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const volumeColumns = `operator_id, first_hour, last_hour, record_count, version_id, sha256, byte_size, least_id, greatest_id, data_keys`

// volumeFields returns pointers to the values of volumeColumns, for writing and reading alike.
func volumeFields(v *cdr.Volume) []any {
	return []any{
		&v.Operator, (*hourColumn)(&v.FirstHour), (*hourColumn)(&v.LastHour), &v.Records, &v.Version, (*hashColumn)(&v.SHA256), &v.Size,
		(*idColumn)(&v.LeastID), (*idColumn)(&v.GreatestID), &v.DataKeys,
	}
}

func (s *Store) volumes(ctx context.Context, from string, args ...any) ([]cdr.Volume, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (v cdr.Volume, err error) {
		err = row.Scan(volumeFields(&v)...)
		return v, err
	}, `SELECT `+volumeColumns+` FROM `+from+` ORDER BY operator_id, first_hour`, args...)
}

// Volumes returns an operator's volumes that hold any hour from the first to the last.
func (s *Store) Volumes(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour) ([]cdr.Volume, error) {
	// A volume is at most one settlement day, so none that starts 26 hours earlier reaches the first hour.
	return s.volumes(ctx, `cdr.volumes
		WHERE operator_id = $1 AND first_hour BETWEEN $2::timestamptz - interval '26 hours' AND $3 AND last_hour >= $2`,
		operator, hourColumn(first), hourColumn(last))
}

// MonthVolumes returns a month's volumes.
func (s *Store) MonthVolumes(ctx context.Context, month cdr.Month) ([]cdr.Volume, error) {
	return s.volumes(ctx, `cdr.volumes WHERE first_hour BETWEEN $1 AND $2`, hourColumn(month.FirstHour()), hourColumn(month.LastHour()))
}

// UncheckedVolumes returns a month's volumes that have not been read back in the last week.
//
// Deprecated: internal to the stages; use package archive.
func (s *Store) UncheckedVolumes(ctx context.Context, month cdr.Month) ([]cdr.Volume, error) {
	return s.volumes(ctx, `cdr.unchecked_volumes WHERE first_hour BETWEEN $1 AND $2`,
		hourColumn(month.FirstHour()), hourColumn(month.LastHour()))
}

// NoteVolumeChecked notes that a volume has been read back, and is sound.
//
// Deprecated: internal to the stages; use package archive.
func (s *Store) NoteVolumeChecked(ctx context.Context, v cdr.Volume) error {
	_, err := s.pool.Exec(ctx, `INSERT INTO cdr.volume_checks VALUES ($1, $2)
		ON CONFLICT (operator_id, first_hour) DO UPDATE SET checked_at = now()`,
		v.Operator, hourColumn(v.FirstHour))
	return err
}

// WithMirror calls work with an operator's first hour that is in no volume, while no one else does.
//
// Deprecated: internal to the stages; use package archive.
func (s *Store) WithMirror(ctx context.Context, operator cdr.OperatorID, work func(next cdr.Hour) error) error {
	return s.exclusively(ctx, "mirror "+string(operator), func() error {
		var next cdr.Hour
		err := s.pool.QueryRow(ctx, `SELECT next_to_mirror FROM cdr.evidence_health WHERE operator_id = $1`, operator).
			Scan((*hourColumn)(&next))
		if err != nil {
			return err
		}
		return work(next)
	})
}

// AddVolume notes a volume that is in the archive.
//
// Deprecated: internal to the stages; use package archive.
func (s *Store) AddVolume(ctx context.Context, v cdr.Volume) error {
	_, err := s.pool.Exec(ctx, `INSERT INTO cdr.volumes (`+volumeColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
		volumeFields(&v)...)
	if err != nil {
		return fmt.Errorf("note the volume from %s: %w", v.FirstHour, err)
	}
	return nil
}
