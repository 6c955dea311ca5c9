package store

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Origin says how far back an adjustment, or a rerouted original, reaches. Adjustment is the position of
// that row, and Hour is the hour of its message's first version. If the first version is older than
// this operator's chain, Hour is the chain's first hour.
//
// Deprecated: internal to the stages; use package export.
type Origin struct {
	Adjustment cdr.Position
	Hour       cdr.Hour
}

// Origins returns the first limit origins after the given position, up to the end of the given hour.
//
// Deprecated: internal to the stages; use package export.
func (s *Store) Origins(ctx context.Context, operator cdr.OperatorID, after cdr.Position, last cdr.Hour, limit int) ([]Origin, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (o Origin, err error) {
		err = row.Scan((*hourColumn)(&o.Adjustment.Hour), &o.Adjustment.Sequence, (*hourColumn)(&o.Hour))
		return o, err
	}, `
		SELECT bucket_hour, cdr_sequence, greatest(
			(SELECT original_hour FROM cdr.adjustment_keys k WHERE k.message_id = later.message_id AND depth = 1),
			(SELECT genesis_hour FROM cdr.chains WHERE operator_id = $1))
		FROM (
			SELECT operator_id, bucket_hour, cdr_sequence, message_id FROM cdr.records WHERE adjustment_of IS NOT NULL
			UNION ALL SELECT operator_id, bucket_hour, cdr_sequence, message_id FROM cdr.reroute_keys) later
		WHERE operator_id = $1 AND bucket_hour BETWEEN $2 AND $3 AND (bucket_hour, cdr_sequence) > ($2, $4)`+inChainOrder+` LIMIT $5`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(after.Hour), hourColumn(last), after.Sequence, limit)
}
