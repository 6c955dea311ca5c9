package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/volume"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// UseArchive lets the store read the rows of archived months. Call it before the store is used.
func (s *Store) UseArchive(archive *objects.Locked) { s.archive = archive }

// isHot is true of a row whose month is not archived.
const isHot = `date_trunc('month', bucket_hour) NOT IN (SELECT first_hour FROM cdr.archived_months)`

// stillHot goes after recordsOfHours. It fails the query if one of the hours has been
// archived since the caller looked, so that rows which are gone are not taken for none.
const stillHot = ` AND (SELECT cdr.require_hot($2, $3))`

// span is some hours whose rows are all in the database, or all in one archived month.
type span struct {
	first, last cdr.Hour
	archived    bool
}

// spans divides the hours from first to last into spans, in order.
func (s *Store) spans(ctx context.Context, first, last cdr.Hour) ([]span, error) {
	archivedMonths, err := collect(ctx, s, pgx.RowTo[hourColumn], `
		SELECT first_hour FROM cdr.archived_months WHERE first_hour BETWEEN date_trunc('month', $1::timestamptz) AND $2 ORDER BY 1`,
		hourColumn(first), hourColumn(last))
	if err != nil {
		return nil, err
	}
	var spans []span
	next := first // the first hour that is in no span yet
	for _, start := range archivedMonths {
		month := cdr.Hour(start).Month()
		if next < month.FirstHour() {
			spans = append(spans, span{first: next, last: month.FirstHour() - 1})
		}
		spans = append(spans, span{first: max(next, month.FirstHour()), last: min(last, month.LastHour()), archived: true})
		next = month.LastHour() + 1
	}
	if next <= last {
		spans = append(spans, span{first: next, last: last})
	}
	return spans, nil
}

// errEnough is what a visit returns to end a listing early. It is no failure.
var errEnough = errors.New("no more rows are wanted")

// eachArchived visits the rows of an archived span, in the volumes that are wanted.
func (s *Store) eachArchived(
	ctx context.Context, operator cdr.OperatorID, in span, wanted func(cdr.Volume) bool, visit func(*cdr.Row) error,
) error {
	volumes, err := s.Volumes(ctx, operator, in.first, in.last)
	if err != nil {
		return err
	}
	visitInSpan := func(row *cdr.Row) error {
		if row.Hour < in.first || row.Hour > in.last {
			return ctx.Err()
		}
		return visit(row)
	}
	for _, v := range volumes {
		if v.Records == 0 || !wanted(v) {
			continue
		}
		if s.archive == nil {
			return fault.Conflict.Errorf("%s is archived; set CDR_ARCHIVE_URL, or bring it back with `cdrctl restore`",
				in.first.Month())
		}
		err := volume.Open(ctx, s.archive, operator, v.FirstHour, func(r *volume.Reader) error {
			err := r.EachRow(visitInSpan)
			if err != nil && !errors.Is(err, errEnough) {
				return err
			}
			// Even after an early end, check that the rows came from the volume that the database knows.
			if mismatch := r.Is(v); mismatch != nil {
				return mismatch
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// eachArchivedRecord is [Store.EachRecord] for an archived span.
func (s *Store) eachArchivedRecord(ctx context.Context, operator cdr.OperatorID, in span, f RecordFilter, visit func(*Version) error) error {
	var keys []versionKey
	if !f.Message.IsZero() {
		var err error
		keys, err = s.keysOf(ctx, f.Message)
		if err != nil {
			return err
		}
	}
	// A volume is opened only if it may hold the record, or the message, that is asked for.
	wanted := func(v cdr.Volume) bool {
		coversID := bytes.Compare(v.LeastID[:], f.ID[:]) <= 0 && bytes.Compare(f.ID[:], v.GreatestID[:]) <= 0
		coversMessage := slices.ContainsFunc(keys, func(k versionKey) bool { return v.FirstHour <= k.Hour && k.Hour <= v.LastHour })
		return (f.ID.IsZero() || coversID) && (f.Message.IsZero() || coversMessage)
	}
	return s.eachArchived(ctx, operator, in, wanted, func(row *cdr.Row) error {
		if !f.matches(row) {
			return nil
		}
		v := Version{StoredRow: StoredRow{Row: *row}, State: cdr.Archived}
		// A volume does not hold a row's depth, but the keys stay in the database.
		if row.IsAdjustment() || history.IsRerouted(&row.Record) {
			keys, err := s.keysOf(ctx, row.MessageID)
			if err != nil {
				return err
			}
			for _, key := range keys {
				if key.ID == row.ID {
					v.Depth = key.Depth
				}
			}
		}
		return visit(&v)
	})
}

// versionKey says where one version of a message is.
type versionKey struct {
	ID    cdr.RecordID
	Hour  cdr.Hour
	Depth int64
}

func (s *Store) keysOf(ctx context.Context, message cdr.MessageID) ([]versionKey, error) {
	keys, err := collect(ctx, s, func(row pgx.CollectableRow) (k versionKey, err error) {
		err = row.Scan((*idColumn)(&k.ID), (*hourColumn)(&k.Hour), &k.Depth)
		return k, err
	}, `SELECT cdr_id, bucket_hour, depth FROM cdr.version_keys WHERE message_id = $1`, idColumn(message))
	if err != nil {
		return nil, fmt.Errorf("look up message %s: %w", message, err)
	}
	return keys, nil
}

// matches is [RecordFilter.query] for a row of the archive.
func (f RecordFilter) matches(r *cdr.Row) bool {
	if r.Operator == f.After.Operator && !f.After.Before(r.Position) {
		return false
	}
	if len(f.Number) > 0 && !slices.Contains(f.Number, r.HashTo) && !slices.Contains(f.Number, r.HashFrom) {
		return false
	}
	return zeroOrEqual(f.ID, r.ID) &&
		zeroOrEqual(f.Message, r.MessageID) &&
		zeroOrEqual(f.Tenant, r.TenantID) &&
		zeroOrEqual(f.Account, r.AccountID) &&
		zeroOrEqual(f.FinalState, r.FinalState)
}

func zeroOrEqual[T comparable](wanted, value T) bool {
	var zero T
	return wanted == zero || wanted == value
}
