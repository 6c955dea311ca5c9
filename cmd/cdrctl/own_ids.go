package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/program/ownidview"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// ownedListing is [listing] for items that have an account or a tenant, which it shows with their own ids.
func ownedListing[T ownidview.Item](a *app, command *cobra.Command, v view[T], items lister[T]) *cobra.Command {
	list := func(ctx context.Context, db *store.Store, visit func(ownidview.Shown[T]) error) error {
		source := func(visit func(T) error) error { return items(ctx, db, visit) }
		return ownidview.Each(ctx, db, source, visit)
	}
	return listing(a, command, withOwnIDs(v), list)
}

func withOwnIDs[T ownidview.Item](v view[T]) view[ownidview.Shown[T]] {
	return view[ownidview.Shown[T]]{
		header: v.header,
		cells:  func(shown ownidview.Shown[T]) []string { return shown.Annotate(v.cells(shown.Item)) },
		none:   v.none,
	}
}
