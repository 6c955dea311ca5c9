// Package secret hashes and encrypts phone numbers, and input that may hold
// them. It calls Transit once for each key, never for each record.
// Packages intake, adjust and export call it.
package secret

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Keeper encrypts and decrypts for one ledger. It is safe for concurrent use.
type Keeper struct {
	db      *store.Store
	transit *keys.Transit

	// fingerprinters has keyed hashes for use again, since keying one takes longer than using it.
	fingerprinters sync.Pool

	salts   cache[cdr.TenantID, [32]byte]
	current cache[scopeDay, *dataKey]
	byID    cache[[16]byte, *dataKey]
}

// NewKeeper returns a keeper. It fails unless transit has the secret that the ledger was written with.
func NewKeeper(ctx context.Context, db *store.Store, transit *keys.Transit) (*Keeper, error) {
	key, err := transit.HMAC(ctx, "fingerprint")
	if err != nil {
		return nil, err
	}
	k := &Keeper{db: db, transit: transit}
	k.fingerprinters.New = func() any { return hmac.New(sha256.New, key[:]) }
	return k, db.PinKey(ctx, "cdr-salt", sha256.Sum256(key[:]))
}

// A ciphertext is: format (1) ‖ data key id (16) ‖ nonce (12) ‖ AES-256-GCM output.
const (
	format     = 1
	headerSize = 1 + 16
)

type scopeDay struct {
	scope string
	day   cdr.Day
}

type dataKey struct {
	id   [16]byte
	aead cipher.AEAD
}

// encrypt returns a ciphertext that decrypts only with the same boundTo, so that it cannot be moved to another owner.
func (d *dataKey) encrypt(plain, boundTo []byte) []byte {
	out := make([]byte, 0, headerSize+d.aead.Overhead()+len(plain))
	out = append(out, format)
	out = append(out, d.id[:]...)
	return d.aead.Seal(out, nil, plain, boundTo)
}

// todaysKey returns the operator's data key. A new one each day keeps the number
// of random nonces under one key far below GCM's limit of 2^32.
func (k *Keeper) todaysKey(ctx context.Context, operator cdr.OperatorID) (*dataKey, error) {
	at := scopeDay{string(operator), cdr.DayOf(time.Now().UTC())}
	if operator == "" {
		at.scope = keys.Unattributed
	}
	return k.current.get(at, func() (*dataKey, error) {
		var key [32]byte
		rand.Read(key[:])
		wrapped, err := k.transit.Wrap(ctx, at.scope, key[:])
		if err != nil {
			return nil, err
		}
		// Another process may have stored the day's key first. Then that one comes back, and ours is dropped.
		stored, err := k.db.OfferDataKey(ctx, store.DataKey{ID: cdr.NewID(), Scope: at.scope, Day: at.day, Wrapped: wrapped})
		if err != nil {
			return nil, err
		}
		return k.unwrap(ctx, stored)
	})
}

func (k *Keeper) unwrap(ctx context.Context, stored store.DataKey) (*dataKey, error) {
	key, err := k.transit.Unwrap(ctx, stored.Scope, stored.Wrapped)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return &dataKey{stored.ID, aead}, err
}

func (k *Keeper) decrypt(ctx context.Context, ciphertext, boundTo []byte) ([]byte, error) {
	if len(ciphertext) < headerSize || ciphertext[0] != format {
		return nil, errors.New("decrypt: unknown format")
	}
	id := cdr.DataKeyOf(ciphertext)
	key, err := k.byID.get(id, func() (*dataKey, error) {
		stored, err := k.db.DataKey(ctx, id)
		if err != nil {
			return nil, err
		}
		return k.unwrap(ctx, stored)
	})
	if err != nil {
		return nil, err
	}
	plain, err := key.aead.Open(nil, nil, ciphertext[headerSize:], boundTo)
	if err != nil {
		return nil, fmt.Errorf("decrypt: %w", err)
	}
	return plain, nil
}
