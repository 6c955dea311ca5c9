package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Stray is a record, or the trace of one, that is not where it should be.
//
// Deprecated: internal to the stages; use package verify.
type Stray struct {
	Operator cdr.OperatorID
	cdr.Position
	ID   cdr.RecordID
	Kind StrayKind
}

// StrayKind says what is wrong with a [Stray].
//
// Deprecated: internal to the stages; use package verify.
type StrayKind string

// The kinds of stray.
//
// Deprecated: internal to the stages; use package verify.
const (
	OutsideChain  StrayKind = "outside"    // it lies before genesis, past the head, or in no chain
	KeysOnly      StrayKind = "keys"       // its duplicate keys are there and it is not
	WithoutKeys   StrayKind = "record"     // its duplicate keys are missing or name another receipt
	ArchivedKeys  StrayKind = "archived"   // an archived hour has more or fewer duplicate keys than originals
	BadRemnant    StrayKind = "remnant"    // what stays of an archived record is not what the archive has
	BadAdjustment StrayKind = "adjustment" // its key, the version that it replaces, or its chargeDelta does not fit
)

// EachStray visits every stray. Each check sees one moment of the database, so
// appends may go on meanwhile.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) EachStray(ctx context.Context, visit func(Stray) error) error {
	if err := s.eachStray(ctx, visit); err != nil {
		return fmt.Errorf("look for stray records: %w", err)
	}
	return nil
}

func (s *Store) eachStray(ctx context.Context, visit func(Stray) error) error {
	if err := s.eachMisplaced(ctx, visit); err != nil {
		return err
	}
	if err := stream(ctx, s, scanStray, visit, selectBadAdjustments); err != nil {
		return err
	}
	if err := s.eachBadReroute(ctx, visit); err != nil {
		return err
	}
	return stream(ctx, s, scanStray, visit, selectArchivedWithoutKeys)
}

func scanStray(row pgx.CollectableRow) (stray Stray, err error) {
	var at cdr.Instant // a stray need not be on the hour
	err = row.Scan(&stray.Operator, (*instantColumn)(&at), &stray.Sequence, (*idColumn)(&stray.ID), &stray.Kind)
	stray.Hour = at.Hour()
	return stray, err
}

// eachMisplaced visits the strays of the kinds [OutsideChain], [KeysOnly] and [WithoutKeys].
func (s *Store) eachMisplaced(ctx context.Context, visit func(Stray) error) error {
	const key = `uuid_hash_extended(message_id, uuid_hash_extended(source_event_id, uuid_hash_extended(cdr_id, cdr_sequence)))`
	const outside = `(c.operator_id IS NULL OR bucket_hour < c.genesis_hour
		OR (bucket_hour, cdr_sequence) > (c.open_hour, c.record_count))`

	// Joining every row with its keys is costly, so a quick pass first tells whether that would find anything.
	// For each hour, it compares a sum of hashes of the rows with the same sum of the keys, and checks
	// that the hour's last row lies within the chain.
	var suspect bool
	err := s.pool.QueryRow(ctx, `
		SELECT coalesce(bool_or(cdr_sequence IS NOT NULL AND `+outside+` OR of_rows IS DISTINCT FROM of_keys AND `+isHot+`), false)
		FROM (
			SELECT operator_id, bucket_hour, max(cdr_sequence) AS cdr_sequence,
			       sum(`+key+`) FILTER (WHERE adjustment_of IS NULL) AS of_rows
			FROM cdr.records GROUP BY 1, 2) r
		FULL JOIN (
			SELECT operator_id, bucket_hour, sum(`+key+`) AS of_keys
			FROM cdr.original_keys GROUP BY 1, 2) k USING (operator_id, bucket_hour)
		LEFT JOIN cdr.chains c USING (operator_id)`).Scan(&suspect)
	if err != nil || !suspect {
		return err
	}
	return stream(ctx, s, scanStray, visit, `
		SELECT operator_id, bucket_hour, cdr_sequence, cdr_id, 'outside'
		FROM cdr.records LEFT JOIN cdr.chains c USING (operator_id) WHERE `+outside+`
		UNION ALL
		SELECT operator_id, bucket_hour, cdr_sequence, cdr_id, CASE WHEN r.message_id IS NULL THEN 'keys' ELSE 'record' END
		FROM (SELECT * FROM cdr.records WHERE adjustment_of IS NULL AND `+isHot+`) r
		FULL JOIN (SELECT * FROM cdr.original_keys WHERE `+isHot+`) k USING (operator_id, bucket_hour, cdr_sequence, cdr_id)
		WHERE (r.message_id, r.source_event_id) IS DISTINCT FROM (k.message_id, k.source_event_id)
		ORDER BY 1, 2, 3`)
}

// eachBadReroute visits each second original of a message that does not follow the void which it names.
// Such a row would charge its message twice.
func (s *Store) eachBadReroute(ctx context.Context, visit func(Stray) error) error {
	var stray Stray
	var void cdr.RecordID
	var reason *string // nil if the row is archived
	rows, _ := s.pool.Query(ctx, `
		SELECT m.operator_id, m.bucket_hour, m.cdr_sequence, m.cdr_id,
		       (SELECT v.cdr_id FROM cdr.adjustment_keys k JOIN cdr.records v USING (operator_id, bucket_hour, cdr_sequence)
		        WHERE k.message_id = m.message_id AND k.depth = m.depth AND v.adjustment_type = 'VOID'),
		       (SELECT coalesce(reason, '') FROM cdr.records r WHERE `+placeOf("r")+` = `+placeOf("m")+`)
		FROM cdr.reroute_keys m ORDER BY 1, 2, 3`)
	columns := []any{&stray.Operator, (*hourColumn)(&stray.Hour), &stray.Sequence, (*idColumn)(&stray.ID), (*idColumn)(&void), &reason}
	_, err := pgx.ForEachRow(rows, columns, func() error {
		if !void.IsZero() && (reason == nil || *reason == history.ReasonAfter(void)) {
			return nil
		}
		stray.Kind = BadAdjustment
		return visit(stray)
	})
	return err
}

// selectArchivedWithoutKeys finds the archived hours whose duplicate keys are more or fewer than their rollups' originals.
var selectArchivedWithoutKeys = `
	SELECT operator_id, bucket_hour, 0::bigint, NULL::uuid, 'archived' FROM (
		SELECT operator_id, bucket_hour, 1 AS n FROM cdr.original_keys UNION ALL
		SELECT operator_id, bucket_hour, adjustment_count - record_count FROM cdr.rollups) parts
	WHERE EXISTS (SELECT FROM cdr.archived_months) AND NOT ` + isHot + ` GROUP BY 1, 2 HAVING sum(n) <> 0 ORDER BY 1, 2`

// selectBadAdjustments checks the keys of adjustments against the rows. Exports and
// listings trust those keys, but only the rows are covered by hashes.
var selectBadAdjustments = `
	SELECT operator_id, bucket_hour, cdr_sequence, cdr_id, 'adjustment'
	FROM (SELECT * FROM cdr.records WHERE adjustment_of IS NOT NULL) r
	FULL JOIN cdr.adjustment_keys k USING (operator_id, bucket_hour, cdr_sequence, cdr_id, message_id)
	WHERE NOT EXISTS (
		SELECT FROM cdr.records o
		WHERE (o.operator_id, o.bucket_hour, o.cdr_sequence) = (k.operator_id, k.original_hour, k.original_sequence)
		  AND (o.cdr_id, o.message_id) = (r.adjustment_of, r.message_id) AND o.adjustment_type IS DISTINCT FROM 'VOID'
		  AND r.charge_delta = ` + owedBy("r") + ` - ` + owedBy("o") + `
		  AND k.depth = 1 + ` + depthOf("o") + `
		OFFSET 0)
	ORDER BY 1, 2, 3`

// CountBeyondHead counts an operator's rollups and files that lie outside what
// its chain's head says is sealed and exported.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) CountBeyondHead(ctx context.Context, operator cdr.OperatorID) (rollups, files int64, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT (SELECT count(*) FROM cdr.rollups r
		        WHERE r.operator_id = c.operator_id AND (bucket_hour < genesis_hour OR bucket_hour >= next_to_seal)),
		       (SELECT count(*) FROM cdr.exports e
		        WHERE e.operator_id = c.operator_id AND (last_bucket_hour < genesis_hour OR settlement_day >= next_to_export))
		FROM cdr.chains c WHERE operator_id = $1`, operator).Scan(&rollups, &files)
	return rollups, files, err
}

// UnknownExports returns those of the ids that no export has.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) UnknownExports(ctx context.Context, ids []cdr.ExportID) ([]cdr.ExportID, error) {
	return collect(ctx, s, scanID[cdr.ExportID],
		`SELECT id FROM unnest($1::uuid[]) AS id WHERE NOT EXISTS (SELECT FROM cdr.exports WHERE export_id = id)`, database.IDs(ids))
}
