// Package ownidstore keeps the text that an accounts file gave for an account or a tenant,
// under the UUID that it stands for. Loading the file adds to it; listings and invoices read it.
//
// The UUID is derived from the text, so an entry never changes, and a later file that gives the UUID leaves it alone.
package ownidstore

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Entry is an id's own text, and the UUID that it stands for.
type Entry struct {
	ID   [16]byte
	Text string
}

const entriesPerStatement = 5000

// Add stores the entries that are new, as part of a change of pricing.
func Add(ctx context.Context, change *store.PricingChange, entries []Entry) error {
	for chunk := range slices.Chunk(entries, entriesPerStatement) {
		ids := make([][16]byte, len(chunk))
		texts := make([]string, len(chunk))
		for i, entry := range chunk {
			ids[i], texts[i] = entry.ID, entry.Text
		}
		_, err := database.Of(ctx, change).Exec(ctx, `
			INSERT INTO billing.own_ids (id, own_id) SELECT * FROM unnest($1::uuid[], $2::text[]) ON CONFLICT DO NOTHING`, ids, texts)
		if err != nil {
			return fmt.Errorf("store the accounts' own ids: %w", err)
		}
	}
	return nil
}

// Find returns the text of each of the ids that has one.
func Find(ctx context.Context, db *store.Store, ids ...[16]byte) (map[[16]byte]string, error) {
	texts := map[[16]byte]string{}
	var entry Entry
	rows, _ := database.Of(ctx, db).Query(ctx, `SELECT id, own_id FROM billing.own_ids WHERE id = ANY ($1::uuid[])`, ids) // rows carries the error
	_, err := pgx.ForEachRow(rows, []any{&entry.ID, &entry.Text}, func() error {
		texts[entry.ID] = entry.Text
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the accounts' own ids: %w", err)
	}
	return texts, nil
}

// InUse reports whether any account or tenant has an id of its own.
func InUse(ctx context.Context, db *store.Store) (bool, error) {
	var inUse bool
	err := database.Of(ctx, db).QueryRow(ctx, `SELECT EXISTS (SELECT FROM billing.own_ids)`).Scan(&inUse)
	if err != nil {
		return false, fmt.Errorf("read the accounts' own ids: %w", err)
	}
	return inUse, nil
}
