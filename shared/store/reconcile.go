package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// ReceiptCounts is what became of one operator's receipts of some hours.
type ReceiptCounts struct {
	// Operator is absent for input of no known operator.
	Operator    cdr.OperatorID `json:"operatorId,omitzero"`
	Received    int64          `json:"received"`
	Recorded    int64          `json:"recorded"`
	Duplicate   int64          `json:"duplicate"`
	NotFinal    int64          `json:"notFinal"`
	Orphaned    int64          `json:"orphaned"`
	Quarantined int64          `json:"quarantined"`
	// WrittenOff is how many of Orphaned and Quarantined have been written off.
	WrittenOff int64 `json:"writtenOff"`
	// Words counts NotFinal by the carrier's state.
	Words map[string]int64 `json:"notFinalByState,omitempty"`
}

// CountReceipts counts the receipts of the given hours at one moment, by operator. Recorded is counted from
// the ledger, and Orphaned and Quarantined from the parked entries. The rest come from intake's counters.
//
// Deprecated: internal to the stages; use package reconcile.
func (s *Store) CountReceipts(ctx context.Context, first, last cdr.Hour) ([]ReceiptCounts, error) {
	all, err := collect(ctx, s, func(row pgx.CollectableRow) (c ReceiptCounts, err error) {
		err = row.Scan(&c.Operator, &c.Received, &c.Recorded, &c.Duplicate, &c.NotFinal,
			&c.Orphaned, &c.Quarantined, &c.WrittenOff, &c.Words)
		return c, err
	}, `
		WITH part (operator_id, counted, word, n) AS (
			SELECT operator_id, counted, word, sum(receipts) FROM cdr.intake_counts WHERE hour BETWEEN $1 AND $2 GROUP BY 1, 2, 3
			UNION ALL
			SELECT operator_id, 'recorded', '', (SELECT count(*) FROM cdr.records r
				WHERE r.operator_id = c.operator_id AND bucket_hour BETWEEN $1 AND $2 AND adjustment_of IS NULL AND `+isHot+`) FROM cdr.chains c
			UNION ALL
			SELECT operator_id, 'recorded', '', record_count - adjustment_count FROM cdr.rollups
			WHERE bucket_hour BETWEEN $1 AND $2 AND NOT `+isHot+`
			UNION ALL
			SELECT operator_id, outcome, state, sum(times) FROM cdr.parked
			WHERE hour BETWEEN $1 AND $2 AND state <> 'RESOLVED' AND NOT is_submission GROUP BY 1, 2, 3
		)
		SELECT operator_id, `+sumOf("counted = 'received'")+`, `+sumOf("counted = 'recorded'")+`, `+sumOf("counted = 'duplicate'")+`,
		       `+sumOf("counted = 'notFinal'")+`, `+sumOf("counted = 'orphaned'")+`, `+sumOf("counted = 'quarantined'")+`,
		       `+sumOf("word = 'WRITTEN_OFF'")+`, jsonb_object_agg(word, n) FILTER (WHERE counted = 'notFinal')
		FROM part GROUP BY 1 ORDER BY operator_id = '', 1`, hourColumn(first), hourColumn(last))
	if err != nil {
		return nil, fmt.Errorf("count the receipts: %w", err)
	}
	return all, nil
}

func sumOf(condition string) string {
	return `coalesce(sum(n) FILTER (WHERE ` + condition + `), 0)::bigint`
}

// Owed is what one operator's records of some hours come to in one currency.
//
// Deprecated: internal to the stages; use package reconcile.
type Owed struct {
	Currency cdr.Currency
	Net      cdr.Sum
	// Unexportable is the part of Net that no file holds: what went into export
	// quarantine, less what adjustments took out of it.
	Unexportable cdr.Sum
}

// SumRecords adds up an operator's rows from the first hour to the last, by currency.
// For an archived hour, whose rows are gone, it takes the sum in the hour's rollup.
//
// Deprecated: internal to the stages; use package reconcile.
func (s *Store) SumRecords(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour) ([]Owed, error) {
	all, err := collect(ctx, s, func(row pgx.CollectableRow) (o Owed, err error) {
		err = row.Scan(&o.Currency, textColumn{&o.Net}, textColumn{&o.Unexportable})
		return o, err
	}, `
		SELECT charge_currency, sum(net)::text, sum(aside)::text FROM (
			SELECT charge_currency, coalesce(charge_delta, `+owedBy("r")+`) AS net, 0 AS aside`+recordsOfHours+` AND charge_amount IS NOT NULL
				AND `+isHot+`
			UNION ALL
			SELECT key, (value ->> 'netSum')::numeric, 0 FROM cdr.rollups, jsonb_each(totals)
			WHERE operator_id = $1 AND bucket_hour BETWEEN $2 AND $3 AND NOT `+isHot+`
			UNION ALL
			SELECT charge_currency, 0, CASE WHEN r.bucket_hour < $2 THEN -1 ELSE 1 END * `+owedBy("r")+`
			FROM cdr.export_quarantine JOIN cdr.records r USING (operator_id, bucket_hour, cdr_sequence)
			WHERE operator_id = $1 AND (bucket_hour BETWEEN $2 AND $3 OR EXISTS (
				SELECT `+successorOf("r")+` AND k.bucket_hour BETWEEN $2 AND $3))) parts
		GROUP BY 1`, operator, hourColumn(first), hourColumn(last))
	if err != nil {
		return nil, fmt.Errorf("add up the records of %s: %w", operator, err)
	}
	return all, nil
}
