package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// lister visits the items of a listing.
type lister[T any] func(ctx context.Context, db *store.Store, visit func(T) error) error

// listing makes command print what items visits.
func listing[T any](a *app, command *cobra.Command, v view[T], items lister[T]) *cobra.Command {
	if command.Args == nil {
		command.Args = cobra.NoArgs
	}
	command.RunE = func(command *cobra.Command, _ []string) error {
		return a.withLedger(command.Context(), func(db *store.Store) error {
			return v.print(a, func(visit func(T) error) error { return items(command.Context(), db, visit) })
		})
	}
	return command
}

// eachPage visits all that fetch returns, a page at a time. Fetch is given the
// last item of the page before, or the zero item for the first page.
func eachPage[T any](visit func(T) error, fetch func(last T, limit int) ([]T, error)) error {
	const limit = 1000
	var last T
	for {
		page, fetchErr := fetch(last, limit)
		visitErr := visitAll(page, visit)
		if err := errors.Join(fetchErr, visitErr); err != nil {
			return err
		}
		if len(page) < limit {
			return nil
		}
		last = page[limit-1]
	}
}

// filtered is [listing] with --operator and --day.
func filtered[T any](
	a *app, command *cobra.Command, v view[T], items func(context.Context, *store.Store, store.Filter, func(T) error) error,
) *cobra.Command {
	var filter store.Filter
	addFilterFlags(command, &filter)
	return listing(a, command, v, func(ctx context.Context, db *store.Store, visit func(T) error) error {
		if err := checkOperator(ctx, db, filter.Operator); err != nil {
			return err
		}
		return items(ctx, db, filter, visit)
	})
}

// checkOperator refuses an operator that has no chain. Otherwise a misspelt code would look like an operator with no traffic.
func checkOperator(ctx context.Context, db *store.Store, operator cdr.OperatorID) (err error) {
	if operator != "" {
		_, err = db.Chain(ctx, operator)
	}
	return err
}
