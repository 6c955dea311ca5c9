package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// DataKey is an AES key in its wrapped form.
//
// Deprecated: internal to the stages; use package intake.
type DataKey struct {
	ID      [16]byte
	Scope   string // names the Transit key that wraps it
	Day     cdr.Day
	Wrapped string
}

const selectDataKeys = `SELECT data_key_id, scope, day, wrapped_key FROM cdr.data_keys`

func scanDataKey(row pgx.Row) (k DataKey, err error) {
	if err := row.Scan(&k.ID, &k.Scope, (*dayColumn)(&k.Day), &k.Wrapped); err != nil {
		return k, fmt.Errorf("read a data key: %w", err)
	}
	return k, nil
}

// DataKey returns the data key with the given id.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) DataKey(ctx context.Context, id [16]byte) (DataKey, error) {
	return scanDataKey(s.pool.QueryRow(ctx, selectDataKeys+` WHERE data_key_id = $1`, id))
}

// OfferDataKey stores key unless its scope and day have one, and returns the
// one that they have now.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) OfferDataKey(ctx context.Context, key DataKey) (DataKey, error) {
	_, err := s.pool.Exec(ctx, `
		INSERT INTO cdr.data_keys (data_key_id, scope, day, wrapped_key) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
		key.ID, key.Scope, dayColumn(key.Day), key.Wrapped)
	if err != nil {
		return DataKey{}, fmt.Errorf("store a data key: %w", err)
	}
	return scanDataKey(s.pool.QueryRow(ctx, selectDataKeys+` WHERE scope = $1 AND day = $2`, key.Scope, dayColumn(key.Day)))
}

// PinKey notes a key's fingerprint at its first use, and from then on refuses
// any other key of that name.
//
// Deprecated: internal to the stages; use `cdrctl keys`.
func (s *Store) PinKey(ctx context.Context, id cdr.KeyID, fingerprint cdr.Hash) error {
	_, err := s.pool.Exec(ctx, `INSERT INTO cdr.key_pins (key_id, fingerprint) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
		id, hashColumn(fingerprint))
	if err != nil {
		return fmt.Errorf("pin key %s: %w", id, err)
	}
	var pinned cdr.Hash
	err = s.pool.QueryRow(ctx, `SELECT fingerprint FROM cdr.key_pins WHERE key_id = $1`, id).Scan((*hashColumn)(&pinned))
	if err != nil {
		return fmt.Errorf("pin key %s: %w", id, err)
	}
	if pinned != fingerprint {
		return fmt.Errorf("key %s is not the one that this ledger was written with; restore the ledger's own keys", id)
	}
	return nil
}

// HasPinnedKeys reports whether anything was written with a key.
//
// Deprecated: internal to the stages; use `cdrctl keys`.
func (s *Store) HasPinnedKeys(ctx context.Context) (pinned bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM cdr.key_pins)`).Scan(&pinned)
	return pinned, err
}

// HasDataKey reports whether the data key with the given id is stored. The caller needs no right to read the key itself.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) HasDataKey(ctx context.Context, id [16]byte) (stored bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM cdr.data_keys WHERE data_key_id = $1)`, id).Scan(&stored)
	return stored, err
}

// SigningKey returns the id of the version of a signing key that signs now, given the id of the key's first version.
//
// Deprecated: internal to the stages; use `cdrctl keys`.
func (s *Store) SigningKey(ctx context.Context, first cdr.KeyID) (id cdr.KeyID, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT coalesce((SELECT key_id FROM cdr.signing_keys WHERE first_id = $1 ORDER BY position DESC LIMIT 1), $1)`,
		first).Scan(&id)
	return id, err
}

// Rotation is a change of key: of a signing key, which has an ID, or of the wrapping keys.
//
// Deprecated: internal to the stages; use `cdrctl keys rotate`.
type Rotation struct {
	Action
	First       cdr.KeyID `json:"-"`
	Previous    cdr.KeyID `json:"previousKeyId,omitzero"`
	ID          cdr.KeyID `json:"signerKeyId,omitzero"`
	Fingerprint cdr.Hash  `json:"fingerprint,omitzero"`
	Wrapping    int       `json:"wrappingKeyVersion,omitzero"`
}

// Rotate writes a rotation's audit entry. A new signing key is used from each function's next pass on.
//
// Deprecated: internal to the stages; use `cdrctl keys rotate`.
func (s *Store) Rotate(ctx context.Context, r Rotation) error {
	var batch pgx.Batch
	if r.ID != "" {
		batch.Queue(`INSERT INTO cdr.signing_keys (key_id, first_id) VALUES ($1, $2)`, r.ID, r.First)
	}
	return act(ctx, s, &batch, cdr.NewID(), "KEY_ROTATED", r)
}
