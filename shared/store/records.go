package store

import (
	"cmp"
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// StoredRow is a row as it was read back.
type StoredRow struct {
	cdr.Row
	// Flaw is set if a column holds what no record can, such as a NaN charge.
	Flaw string
}

var selectRecords = `SELECT ` + strings.Join(recordColumns, ", ")

const recordsOfHours = `
	FROM cdr.records r WHERE operator_id = $1 AND bucket_hour BETWEEN $2 AND $3`

const inChainOrder = ` ORDER BY bucket_hour, cdr_sequence`

// EachRow visits an operator's rows from the first hour to the last, in the
// order of the chain. A row is valid only during its visit.
func (s *Store) EachRow(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, visit func(*StoredRow) error) error {
	spans, err := s.spans(ctx, first, last)
	if err != nil {
		return err
	}
	everyVolume := func(cdr.Volume) bool { return true }
	visitArchived := func(row *cdr.Row) error { return visit(&StoredRow{Row: *row}) }
	for _, in := range spans {
		if in.archived {
			err = s.eachArchived(ctx, operator, in, everyVolume, visitArchived)
		} else {
			err = s.eachRow(ctx, visit, selectRecords+recordsOfHours+stillHot+inChainOrder,
				operator, hourColumn(in.first), hourColumn(in.last))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// EachRowHash visits the hashes of an hour's rows, in order.
func (s *Store) EachRowHash(ctx context.Context, operator cdr.OperatorID, hour cdr.Hour, visit func(cdr.Hash)) error {
	spans, err := s.spans(ctx, hour, hour)
	if err != nil || spans[0].archived {
		return s.EachRow(ctx, operator, hour, hour, func(row *StoredRow) error {
			visit(row.Hash)
			return nil
		})
	}
	return stream(ctx, s, pgx.RowTo[hashColumn], func(rowHash hashColumn) error {
		visit(cdr.Hash(rowHash))
		return nil
	}, `SELECT row_hash`+recordsOfHours+stillHot+inChainOrder, operator, hourColumn(hour), hourColumn(hour))
}

// eachRow visits the rows of a query that has the columns of selectRecords. A row is valid only during its visit.
func (s *Store) eachRow(ctx context.Context, visit func(*StoredRow) error, sql string, args ...any) error {
	var row StoredRow
	scan := func(result pgx.CollectableRow) (*StoredRow, error) {
		scanRow(result, &row)
		return &row, nil
	}
	return stream(ctx, s, scan, visit, sql, inBinary(args)...)
}

// Filter narrows a listing. The zero value of a field matches everything.
type Filter struct {
	Operator cdr.OperatorID
	// Day is one settlement day. From and To, both inclusive, are a run of them.
	Day, From, To cdr.Day
}

func (f Filter) days() (from, to cdr.Day) { return cmp.Or(f.Day, f.From), cmp.Or(f.Day, f.To) }

// hours returns the first and last hour that the filter lets through.
func (f Filter) hours(zone cdr.Zone) (first, last hourColumn) {
	from, to := f.days()
	// Without a first day, start a little after hour zero, which is sent as NULL and would match nothing.
	const earliestDay = 2
	from = max(from, earliestDay)
	to = cmp.Or(to, cdr.NoEnd)
	return hourColumn(zone.FirstHour(from)), hourColumn(zone.FirstHour(to+1) - 1)
}

// scanRow reads the columns of selectRecords into row, and returns the reader for any that follow.
func scanRow(result pgx.CollectableRow, row *StoredRow) fields {
	f := fields{values: result.RawValues(), names: recordColumns}
	readRow(&f, &row.Row)
	row.Flaw = f.flaw
	return f
}

// inBinary puts the option before a query's arguments that asks for results in the format that [fields] reads.
func inBinary(args []any) []any {
	return append([]any{pgx.QueryResultFormats{pgx.BinaryFormatCode}}, args...)
}

// eachChain visits the chains that match. Before genesis there are none.
func (s *Store) eachChain(ctx context.Context, filter Filter, visit func(Chain, cdr.Zone) error) error {
	chains, err := s.Chains(ctx)
	if err != nil || len(chains) == 0 {
		return err
	}
	ledger, err := s.Ledger(ctx)
	if err != nil {
		return err
	}
	for _, c := range chains {
		if filter.Operator != "" && filter.Operator != c.Operator {
			continue
		}
		if err := visit(c, ledger.Zone); err != nil {
			return err
		}
	}
	return nil
}
