package store

import (
	"context"
	"errors"
	"iter"
	"reflect"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// EachStrayOf checks what the database keeps of an archived volume against the volume's rows, which eachRow
// must visit in order. The database keeps the duplicate keys of every original, and the remnant: the
// adjustments and the versions that they replace. EachStrayOf does nothing if the volume's month is not archived.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) EachStrayOf(
	ctx context.Context, first, last cdr.Rollup, eachRow func(func(*cdr.Row) error) error, visit func(Stray) error,
) error {
	spans, err := s.spans(ctx, first.Hour, first.Hour)
	if err != nil || !spans[0].archived {
		return err
	}

	// The remnant is read in step with the volume, a row at a time.
	var readErr error
	next, stop := iter.Pull(func(yield func(*StoredRow) bool) {
		readErr = s.eachRow(ctx, func(row *StoredRow) error {
			if !yield(row) {
				return errEnough
			}
			return nil
		}, selectRecords+recordsOfHours+inChainOrder, first.Operator, hourColumn(first.Hour), hourColumn(last.Hour))
	})
	defer stop()
	kept, more := next()
	// checkRemnantUpTo goes through the remnant as far as a row of the volume. A kept row that it
	// meets is a stray unless it equals that row. With nil, all that is left of the remnant is stray.
	checkRemnantUpTo := func(row *cdr.Row) (err error) {
		for more && err == nil {
			if row != nil && row.Before(kept.Position) {
				break
			}
			if row == nil || !reflect.DeepEqual(kept.Row, *row) {
				err = visit(Stray{kept.Operator, kept.Position, kept.ID, BadRemnant})
			}
			kept, more = next()
		}
		return err
	}

	var originals []cdr.Record // whose keys are not checked yet
	err = eachRow(func(row *cdr.Row) error {
		if !row.IsAdjustment() {
			originals = append(originals, row.Record)
		}
		var keysErr error
		if len(originals) == rowsPerCopy {
			keysErr = s.eachWithoutKeys(ctx, originals, visit)
			originals = originals[:0]
		}
		remnantErr := checkRemnantUpTo(row)
		return errors.Join(keysErr, remnantErr)
	})
	if err != nil {
		return err
	}
	keysErr := s.eachWithoutKeys(ctx, originals, visit)
	remnantErr := checkRemnantUpTo(nil)
	return errors.Join(keysErr, remnantErr, readErr)
}

// eachWithoutKeys visits those of one operator's originals whose duplicate keys are missing or differ.
func (s *Store) eachWithoutKeys(ctx context.Context, originals []cdr.Record, visit func(Stray) error) error {
	if len(originals) == 0 {
		return nil
	}
	return stream(ctx, s, pgx.RowTo[int], func(n int) error {
		r := &originals[n-1]
		return visit(Stray{r.Operator, r.Position, r.ID, WithoutKeys})
	}, `
		SELECT n FROM unnest($1::uuid[], $2::uuid[], $3::uuid[], $4::timestamptz[], $5::bigint[])
		              WITH ORDINALITY AS r (message, event, id, hour, sequence, n)
		WHERE (SELECT (source_event_id, cdr_id, operator_id, bucket_hour, cdr_sequence) = (event, id, $6, hour, sequence)
		       FROM cdr.original_keys WHERE message_id = message AND cdr_id = id LIMIT 1) IS NOT true`,
		database.Column(originals, func(r cdr.Record) [16]byte { return r.MessageID }),
		database.Column(originals, func(r cdr.Record) [16]byte { return r.SourceEventID }),
		database.Column(originals, func(r cdr.Record) [16]byte { return r.ID }),
		database.Column(originals, func(r cdr.Record) hourColumn { return hourColumn(r.Hour) }),
		database.Column(originals, func(r cdr.Record) int64 { return r.Sequence }),
		originals[0].Operator)
}
