package store

import (
	"context"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
)

// querier is the pool, or a transaction.
type querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// query builds a statement whose conditions depend on a filter, so that each
// is planned for the index that suits it.
type query struct {
	sql  string
	args []any
}

// add appends a clause. Each ? in it stands for the next of args.
func (q *query) add(clause string, args ...any) *query {
	for _, arg := range args {
		q.args = append(q.args, arg)
		clause = strings.Replace(clause, "?", "$"+strconv.Itoa(len(q.args)), 1)
	}
	q.sql += " " + clause
	return q
}

// and adds a condition, if it is wanted.
func (q *query) and(wanted bool, condition string, args ...any) *query {
	if !wanted {
		return q
	}
	return q.add("AND "+condition, args...)
}

// planned returns the arguments, led by the option that has the server plan for these very values and keep no plan.
func (q *query) planned() []any { return append([]any{pgx.QueryExecModeCacheDescribe}, q.args...) }

// collect runs a query of bounded size and scans each row.
func collect[T any](ctx context.Context, s *Store, scan func(pgx.CollectableRow) (T, error), sql string, args ...any) ([]T, error) {
	rows, _ := s.pool.Query(ctx, sql, args...) // rows carries the error
	return pgx.CollectRows(rows, scan)
}

// stream runs a query of any size and hands each row to visit.
func stream[T any](
	ctx context.Context, s *Store, scan func(pgx.CollectableRow) (T, error), visit func(T) error, sql string, args ...any,
) error {
	// Cancelling spares the reading of all that is left when visit gives up.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	rows, _ := s.pool.Query(ctx, sql, args...)
	defer rows.Close()
	for rows.Next() {
		value, err := scan(rows)
		if err != nil {
			cancel()
			return err
		}
		if err := visit(value); err != nil {
			cancel()
			return err
		}
	}
	return rows.Err()
}
