package main

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/internal/program/ownidview"
)

// pagedWithOwnIDs is [paged] for items that have an account or a tenant, which it shows with their own ids.
func pagedWithOwnIDs[Item ownidview.Item, Key any](
	ctx context.Context, c *call, keyOf func(Item) Key, fetch func(after Key, limit int) ([]Item, error),
) (reply, error) {
	keyOfShown := func(shown ownidview.Shown[Item]) Key { return keyOf(shown.Item) }
	return paged(c, keyOfShown, func(after Key, limit int) ([]ownidview.Shown[Item], error) {
		items, err := fetch(after, limit)
		if err != nil {
			return nil, err
		}
		return ownidview.All(ctx, c.DB, items)
	})
}
