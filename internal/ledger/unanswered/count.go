package unanswered

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Count counts the open messages by operator. It takes those that were submitted
// from one instant up to another, either of which may be absent.
func Count(ctx context.Context, db database.Holder, from, before cdr.Instant) (map[cdr.OperatorID]int64, error) {
	counts := map[cdr.OperatorID]int64{}
	var operator cdr.OperatorID
	var count int64
	filter := Filter{Before: before}
	rows, _ := database.Of(ctx, db).Query(ctx, `SELECT operator_id, count(*)`+filter.from()+` AND (submitted_at >= $6) IS NOT FALSE GROUP BY 1`,
		filter.args(database.Instant(from))...)
	_, err := pgx.ForEachRow(rows, []any{&operator, &count}, func() error {
		counts[operator] = count
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("count the unanswered messages: %w", err)
	}
	return counts, nil
}

// CountOverdue counts the messages that are overdue. It looks up no recent one, so it suits every scrape.
func CountOverdue(ctx context.Context, db database.Holder) (count int64, err error) {
	err = database.Of(ctx, db).QueryRow(ctx, `
		SELECT count(DISTINCT (message_id, operator_id)) FROM cdr.awaited a
		WHERE `+overdue+` AND (SELECT true FROM cdr.original_keys k WHERE (k.message_id, k.operator_id) = (a.message_id, a.operator_id) LIMIT 1) IS NULL`,
		database.PlanAfresh).Scan(&count)
	if err != nil {
		return 0, fmt.Errorf("count the overdue messages: %w", err)
	}
	return count, nil
}

// Status is where one operator stands, with its unanswered messages.
type Status struct {
	store.Status
	Unanswered int64 `json:"unanswered"`
}

// Statuses returns the status of each operator.
func Statuses(ctx context.Context, db *store.Store) ([]Status, error) {
	chains, err := db.Status(ctx)
	if err != nil {
		return nil, err
	}
	counts, err := Count(ctx, db, 0, 0)
	if err != nil {
		return nil, err
	}
	all := []Status{}
	for _, status := range chains {
		all = append(all, Status{status, counts[status.Operator]})
		delete(counts, status.Operator)
	}
	// Until the first receipt has come, an operator with submissions has no chain.
	for _, operator := range slices.Sorted(maps.Keys(counts)) {
		all = append(all, Status{store.Status{Operator: operator}, counts[operator]})
	}
	return all, nil
}
