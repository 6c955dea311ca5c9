package store

import (
	"context"
	"fmt"
)

// pruneStep is how many rows one statement deletes.
const pruneStep = 20_000

// A submission must be old both by the clock and by its chain's open hour. Old
// traffic then gives the same ledger whenever it is run.
const deleteOldSubmissions = `
	DELETE FROM cdr.submissions WHERE ctid = ANY (ARRAY(
		SELECT s.ctid FROM cdr.submissions s JOIN cdr.chains USING (operator_id)
		WHERE stored_at < now() - ` + matchWindow + ` AND coalesce(submitted_at, stored_at) < open_hour - 2 * ` + matchWindow + `
		  AND NOT EXISTS (SELECT FROM cdr.awaited a WHERE a.message_id = s.message_id AND a.state <> 'WRITTEN_OFF')
		LIMIT $1))`

const deleteOldOrphans = `
	DELETE FROM cdr.parked WHERE parked_id = ANY (ARRAY(
		SELECT parked_id FROM cdr.parked
		WHERE state = 'RESOLVED' AND audit_id IS NULL AND parked_at < now() - 2 * ` + matchWindow + ` LIMIT $1))`

// Prune removes what only matching needed, and returns how many rows went:
//
//   - A submission goes once it is answered or written off, was stored over 7 days ago,
//     and is dated over 14 days before its chain's open hour.
//   - An orphan goes once it has found its submission, and was parked over 14 days ago.
//     One that a person resubmitted stays.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) Prune(ctx context.Context) (pruned int64, err error) {
	for _, sql := range []string{deleteOldSubmissions, deleteOldOrphans} {
		for more := true; more; {
			gone, err := s.pool.Exec(ctx, sql, pruneStep)
			if err != nil {
				return pruned, fmt.Errorf("prune: %w", err)
			}
			pruned += gone.RowsAffected()
			more = gone.RowsAffected() == pruneStep
		}
	}
	return pruned, nil
}
