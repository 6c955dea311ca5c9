package store

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const rollupColumns = `
	operator_id, bucket_hour, rollup_id, record_count, mo_count, mt_count, broadcast_count,
	international_mt_count, p2p_count, a2p_count, adjustment_count, totals, empty_bucket,
	bucket_root, prev_bucket_chain_hash, chain_hash, sealed_at, signer_key_id, signature`

// rollupFields returns pointers to the values of rollupColumns, for writing and reading alike.
func rollupFields(r *cdr.Rollup, totals *[]byte) []any {
	return []any{
		&r.Operator, (*hourColumn)(&r.Hour), (*idColumn)(&r.ID), &r.Records, &r.MO, &r.MT, &r.Broadcast,
		&r.InternationalMT, &r.P2P, &r.A2P, &r.Adjustments, totals, &r.Empty,
		(*hashColumn)(&r.Root), (*hashColumn)(&r.PrevChainHash), (*hashColumn)(&r.ChainHash),
		(*instantColumn)(&r.SealedAt), &r.SignerKeyID, &r.Signature,
	}
}

// AddRollups stores the rollups of consecutive hours of one chain, and their usage. It returns
// [ErrRaced] unless the first is the chain's next to seal.
//
// Deprecated: internal to the stages; use package seal.
func (s *Store) AddRollups(ctx context.Context, rollups []cdr.Rollup, usage []UsageLine) error {
	first := rollups[0]
	var batch pgx.Batch
	for _, r := range rollups {
		totals, err := json.Marshal(r.Totals)
		if err != nil {
			return err
		}
		batch.Queue(`INSERT INTO cdr.rollups (`+rollupColumns+`)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19)`,
			rollupFields(&r, &totals)...)
		auditlog.Announce(ctx, &batch, cdr.EventGenerated, r.ID.String(), r)
		auditlog.Announce(ctx, &batch, cdr.EventBucketSealed, r.ID.String(), bucketSealed{r.ID, r.Operator, r.Hour, r.ChainHash})
	}
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		moved, err := tx.Exec(ctx, `UPDATE cdr.chains SET next_to_seal = $3 WHERE operator_id = $1 AND next_to_seal = $2`,
			first.Operator, hourColumn(first.Hour), hourColumn(rollups[len(rollups)-1].Hour+1))
		if err != nil {
			return err
		}
		if moved.RowsAffected() == 0 {
			return ErrRaced
		}
		for lines := range slices.Chunk(usage, rowsPerCopy) {
			if err := copyRows(ctx, tx, "billing.usage", usageColumns, lines, writeUsage); err != nil {
				return err
			}
		}
		return tx.SendBatch(ctx, &batch).Close()
	})
	if err != nil {
		return fmt.Errorf("store the rollups of %s from %s: %w", first.Operator, first.Hour, err)
	}
	return nil
}

const selectRollups = `SELECT ` + rollupColumns + ` FROM cdr.rollups
	WHERE operator_id = $1 AND bucket_hour BETWEEN $2 AND $3 ORDER BY bucket_hour`

func scanRollup(row pgx.CollectableRow) (cdr.Rollup, error) {
	r := cdr.Rollup{Type: cdr.RollupType}
	var totals []byte
	if err := row.Scan(rollupFields(&r, &totals)...); err != nil {
		return r, fmt.Errorf("read a rollup: %w", err)
	}
	if !readTotals(totals, &r) {
		// No rollup is signed with nil totals. Verification therefore names this one, and goes on.
		r.Totals = nil
	}
	return r, nil
}

// readTotals sets r's totals from their column, and reports whether the column spells them just as we would.
// Package json forgives a key's case and a number's spelling, but someone who reads the column in SQL does not.
func readTotals(column []byte, r *cdr.Rollup) bool {
	if err := json.Unmarshal(column, &r.Totals); err != nil {
		return false
	}
	var stored, understood map[string]map[string]string
	if err := json.Unmarshal(column, &stored); err != nil {
		return false
	}
	written, _ := json.Marshal(r.Totals) // sums always encode
	if err := json.Unmarshal(written, &understood); err != nil {
		return false
	}
	return reflect.DeepEqual(stored, understood)
}

// Rollups returns an operator's rollups from the first hour to the last.
func (s *Store) Rollups(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour) ([]cdr.Rollup, error) {
	return collect(ctx, s, scanRollup, selectRollups, operator, hourColumn(first), hourColumn(last))
}

// EachRollup visits the rollups that match, by operator and hour.
func (s *Store) EachRollup(ctx context.Context, filter Filter, visit func(cdr.Rollup) error) error {
	return s.eachChain(ctx, filter, func(c Chain, zone cdr.Zone) error {
		first, last := filter.hours(zone)
		return stream(ctx, s, scanRollup, visit, selectRollups, c.Operator, first, last)
	})
}

// RollupPage returns the first limit rollups that match and come after the given operator's hour.
func (s *Store) RollupPage(ctx context.Context, filter Filter, after Place, limit int) (page []cdr.Rollup, err error) {
	err = s.eachChain(ctx, filter, func(c Chain, zone cdr.Zone) error {
		first, last := filter.hours(zone)
		if c.Operator == after.Operator {
			first = max(first, hourColumn(after.Hour+1))
		}
		if c.Operator < after.Operator || len(page) == limit {
			return nil
		}
		more, err := collect(ctx, s, scanRollup, selectRollups+` LIMIT $4`, c.Operator, first, last, limit-len(page))
		page = append(page, more...)
		return err
	})
	return page, err
}
