package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Status is where one operator stands.
type Status struct {
	// Operator is absent on the one status that counts input of no known operator.
	Operator        cdr.OperatorID `json:"operatorId,omitzero"`
	Records         int64          `json:"records"`
	OpenHour        cdr.Hour       `json:"openHour,omitzero"`
	SealedThrough   cdr.Hour       `json:"sealedThrough,omitzero"`
	ExportedThrough cdr.Day        `json:"exportedThrough,omitzero"`
	Files           int64          `json:"files"`
	Undelivered     int64          `json:"undelivered"`
	Acked           int64          `json:"acked"`
	Rejected        int64          `json:"rejected"` // and not replaced yet
	Unexportable    int64          `json:"unexportable"`
	Quarantined     int64          `json:"quarantined"`
	Orphaned        int64          `json:"orphaned"`
}

// Status returns the status of each operator.
func (s *Store) Status(ctx context.Context) ([]Status, error) {
	all, err := collect(ctx, s, func(row pgx.CollectableRow) (st Status, err error) {
		err = row.Scan(&st.Operator, &st.Records, (*hourColumn)(&st.OpenHour), (*hourColumn)(&st.SealedThrough),
			(*dayColumn)(&st.ExportedThrough), &st.Files, &st.Undelivered, &st.Acked, &st.Rejected,
			&st.Unexportable, &st.Quarantined, &st.Orphaned)
		return st, err
	}, `
		SELECT operator_id, (coalesce(record_count, 0) + coalesce(closed, 0))::bigint, open_hour,
		       nullif(next_to_seal, genesis_hour) - interval '1 hour', exported_through,
		       coalesce(files, 0), coalesce(undelivered, 0), coalesce(acked, 0), coalesce(rejected, 0), coalesce(unexportable, 0),
		       coalesce(quarantined, 0), coalesce(orphaned, 0)
		FROM cdr.chains
		FULL JOIN (
			SELECT operator_id,
			       count(*) FILTER (WHERE outcome = 'quarantined') AS quarantined,
			       count(*) FILTER (WHERE outcome = 'orphaned') AS orphaned
			FROM cdr.parked WHERE state = 'OPEN' GROUP BY 1) parked USING (operator_id)
		LEFT JOIN (SELECT operator_id, sum(record_count) AS closed FROM cdr.closed_hours GROUP BY 1) h USING (operator_id)
		LEFT JOIN (
			SELECT operator_id, count(*) AS unexportable FROM cdr.export_quarantine r WHERE `+isLatest+` GROUP BY 1) q USING (operator_id)
		LEFT JOIN (
			SELECT operator_id, count(*) AS files, max(settlement_day) AS exported_through,
			       count(*) FILTER (WHERE due) AS undelivered, count(*) FILTER (WHERE state = 'ACKED') AS acked,
			       count(*) FILTER (WHERE unreplaced) AS rejected
			FROM cdr.exports JOIN cdr.deliveries USING (export_id) GROUP BY 1) e USING (operator_id)
		ORDER BY operator_id = '', operator_id`)
	if err != nil {
		return nil, fmt.Errorf("read the status: %w", err)
	}
	return all, nil
}
