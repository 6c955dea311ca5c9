package store

import (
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
	// State is set by [Store.EachRecord] only.
	State cdr.State
}

var selectRecords = `SELECT ` + strings.Join(recordColumns, ", ")

const recordsOfHours = `
	FROM cdr.records r WHERE operator_id = $1 AND bucket_hour BETWEEN $2 AND $3`

const inChainOrder = ` ORDER BY bucket_hour, cdr_sequence`

// EachRow visits an operator's rows from the first hour to the last, in the
// order of the chain. A row is valid only during its visit.
func (s *Store) EachRow(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, visit func(*StoredRow) error) error {
	return s.eachRow(ctx, visit, selectRecords+recordsOfHours+inChainOrder, operator, hourColumn(first), hourColumn(last))
}

// Filter narrows a listing. The zero value of a field matches everything.
type Filter struct {
	Operator cdr.OperatorID
	Day      cdr.Day // a settlement day
}

// hours returns the first and last hour that the filter lets through.
func (f Filter) hours(zone cdr.Zone) (first, last hourColumn) {
	if f.Day == 0 {
		const endOfTime = 8000 * 365 * 24
		return 1, endOfTime
	}
	return hourColumn(zone.FirstHour(f.Day)), hourColumn(zone.FirstHour(f.Day+1) - 1)
}

// EachRecord visits the records that match, with their states, by operator and
// then in the order of the chain. With an id, it visits only that record. A
// row is valid only during its visit.
func (s *Store) EachRecord(ctx context.Context, filter Filter, id cdr.RecordID, visit func(*StoredRow) error) error {
	return s.eachChain(ctx, filter, func(c Chain, zone cdr.Zone) error {
		first, last := filter.hours(zone)
		// A day is exported whole or not at all, so no record needs a mark of its own.
		sql := selectRecords + `, CASE
			WHEN bucket_hour >= $4 THEN 'RAW'
			WHEN bucket_hour >= $5 OR charge_amount IS NULL OR EXISTS (
				SELECT FROM cdr.export_quarantine q
				WHERE (q.operator_id, q.bucket_hour, q.cdr_sequence) = (r.operator_id, r.bucket_hour, r.cdr_sequence)
			) THEN 'AGGREGATED'
			ELSE 'EXPORTED' END` + recordsOfHours
		args := []any{c.Operator, first, last, hourColumn(c.NextToSeal), hourColumn(zone.FirstHour(c.NextToExport))}
		if !id.IsZero() {
			sql, args = sql+` AND cdr_id = $6`, append(args, idColumn(id))
		}
		return s.eachRow(ctx, visit, sql+inChainOrder, args...)
	})
}

func (s *Store) eachRow(ctx context.Context, visit func(*StoredRow) error, sql string, args ...any) error {
	var row StoredRow
	scan := func(result pgx.CollectableRow) (*StoredRow, error) {
		f := fields{values: result.RawValues(), names: recordColumns}
		readRow(&f, &row.Row)
		if len(f.values) > len(recordColumns) {
			readText(&f, &row.State)
		}
		row.Flaw = f.flaw
		return &row, nil
	}
	return stream(ctx, s, scan, visit, sql, append([]any{pgx.QueryResultFormats{pgx.BinaryFormatCode}}, args...)...)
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
		if filter.Operator == "" || filter.Operator == c.Operator {
			if err := visit(c, ledger.Zone); err != nil {
				return err
			}
		}
	}
	return nil
}
