package store

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Origin is an adjustment's position, and the hour of its message's first version.
type Origin struct {
	Adjustment cdr.Position
	Hour       cdr.Hour
}

// Origins returns those of the first limit adjustments after the given position, up to the end of the given hour.
func (s *Store) Origins(ctx context.Context, operator cdr.OperatorID, after cdr.Position, last cdr.Hour, limit int) ([]Origin, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (o Origin, err error) {
		err = row.Scan((*hourColumn)(&o.Adjustment.Hour), &o.Adjustment.Sequence, (*hourColumn)(&o.Hour))
		return o, err
	}, `
		SELECT bucket_hour, cdr_sequence, (SELECT original_hour FROM cdr.adjustment_keys k WHERE k.message_id = r.message_id AND depth = 1)`+
		recordsOfHours+` AND adjustment_of IS NOT NULL AND (bucket_hour, cdr_sequence) > ($2, $4)`+inChainOrder+` LIMIT $5`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(after.Hour), hourColumn(last), after.Sequence, limit)
}
