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

// EachStrayOf holds what the database keeps of an archived volume, its duplicate keys and its
// remnant, to the rows that eachRow visits. It does nothing if the volume's month is not archived.
func (s *Store) EachStrayOf(ctx context.Context, first, last cdr.Rollup, eachRow func(func(*cdr.Row) error) error, visit func(Stray) error) error {
	if spans, err := s.spans(ctx, first.Hour, first.Hour); err != nil || !spans[0].archived {
		return err
	}
	var failure error
	next, stop := iter.Pull(func(yield func(*StoredRow) bool) {
		failure = s.eachRow(ctx, func(row *StoredRow) error {
			if !yield(row) {
				return errEnough
			}
			return nil
		}, selectRecords+recordsOfHours+inChainOrder, first.Operator, hourColumn(first.Hour), hourColumn(last.Hour))
	})
	defer stop()
	kept, more := next()
	// compare goes through the remnant up to a row of the archive or, with none, to its end.
	compare := func(row *cdr.Row) (err error) {
		for ; more && err == nil && (row == nil || !row.Before(kept.Position)); kept, more = next() {
			if row == nil || !reflect.DeepEqual(kept.Row, *row) {
				err = visit(Stray{kept.Operator, kept.Position, kept.ID, BadRemnant})
			}
		}
		return err
	}
	var originals []cdr.Record
	err := eachRow(func(row *cdr.Row) (err error) {
		if !row.IsAdjustment() {
			originals = append(originals, row.Record)
		}
		if len(originals) == rowsPerCopy {
			err, originals = s.eachWithoutKeys(ctx, originals, visit), originals[:0]
		}
		return errors.Join(err, compare(row))
	})
	if err != nil {
		return err
	}
	err = errors.Join(s.eachWithoutKeys(ctx, originals, visit), compare(nil))
	return errors.Join(err, failure)
}

func (s *Store) eachWithoutKeys(ctx context.Context, originals []cdr.Record, visit func(Stray) error) error {
	if len(originals) == 0 {
		return nil
	}
	return stream(ctx, s, pgx.RowTo[int], func(n int) error {
		r := &originals[n-1]
		return visit(Stray{r.Operator, r.Position, r.ID, WithoutKeys})
	}, `
		SELECT n FROM unnest($1::uuid[], $2::uuid[], $3::uuid[], $4::timestamptz[], $5::bigint[]) WITH ORDINALITY AS r (message, event, id, hour, sequence, n)
		WHERE (SELECT (source_event_id, cdr_id, operator_id, bucket_hour, cdr_sequence) = (event, id, $6, hour, sequence)
		       FROM cdr.original_keys WHERE message_id = message AND cdr_id = id LIMIT 1) IS NOT true`,
		database.Column(originals, func(r cdr.Record) [16]byte { return r.MessageID }), database.Column(originals, func(r cdr.Record) [16]byte { return r.SourceEventID }),
		database.Column(originals, func(r cdr.Record) [16]byte { return r.ID }), database.Column(originals, func(r cdr.Record) hourColumn { return hourColumn(r.Hour) }),
		database.Column(originals, func(r cdr.Record) int64 { return r.Sequence }), originals[0].Operator)
}
