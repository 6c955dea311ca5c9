package history

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// A message is rerouted when it turns out to have gone by another operator. Its old chain gets
// a void, and the new chain gets a second original whose reason names that void. The name is
// in a member that every row may have, so that a verifier of any release can read the row.
const reasonAfterVoid = "follows the void "

// ReasonAfter returns the reason of the original that follows a void.
func ReasonAfter(void cdr.RecordID) string { return reasonAfterVoid + void.String() }

// IsRerouted reports whether a record is an original that follows a void.
func IsRerouted(r *cdr.Record) bool {
	return !r.IsAdjustment() && strings.HasPrefix(r.Reason, reasonAfterVoid)
}

// QueueKey adds the key of a rerouted original to a batch. Its void must be stored by then, as the message's last adjustment.
func QueueKey(batch *pgx.Batch, r *cdr.Record) {
	batch.Queue(`
		INSERT INTO cdr.reroute_keys (message_id, source_event_id, cdr_id, operator_id, bucket_hour, cdr_sequence, depth)
		VALUES ($1, $2, $3, $4, $5, $6, (SELECT max(depth) FROM cdr.adjustment_keys WHERE message_id = $1))`,
		database.ID(r.MessageID), database.ID(r.SourceEventID), database.ID(r.ID), r.Operator, database.Hour(r.Hour), r.Sequence)
}

// HoldChains takes several chains until the transaction ends. Everyone takes them in one order, so that no two deadlock.
func HoldChains(ctx context.Context, db database.Holder, operators []cdr.OperatorID) error {
	_, err := database.Of(ctx, db).Exec(ctx, `SELECT FROM cdr.chains WHERE operator_id = ANY ($1) ORDER BY operator_id FOR NO KEY UPDATE`, operators)
	if err != nil {
		return fmt.Errorf("take the chains: %w", err)
	}
	return nil
}
