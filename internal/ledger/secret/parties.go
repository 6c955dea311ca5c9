package secret

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// partySeparator cannot occur in an address, which has no control characters.
const partySeparator = "\x00"

// Hide puts the parties into row, as hashes and encrypted. The row must have
// its operator, tenant and message.
func (k *Keeper) Hide(ctx context.Context, row *cdr.Row, parties cdr.Parties) error {
	key, err := k.todaysKey(ctx, row.Operator)
	if err != nil {
		return err
	}
	row.HashTo, row.HashFrom, err = k.hashes(ctx, row.TenantID, parties)
	if err != nil {
		return err
	}
	row.Numbers = key.encrypt([]byte(parties.To+partySeparator+parties.From), row.MessageID[:])
	row.NumbersDigest = sha256.Sum256(row.Numbers)
	return nil
}

// Reveal decrypts a row's parties, and checks them against its hashes.
func (k *Keeper) Reveal(ctx context.Context, row *cdr.Row) (cdr.Parties, error) {
	plain, err := k.decrypt(ctx, row.Numbers, row.MessageID[:])
	if err != nil {
		return cdr.Parties{}, fmt.Errorf("the numbers of %s: %w", row.ID, err)
	}
	to, from, _ := strings.Cut(string(plain), partySeparator)
	parties := cdr.Parties{To: cdr.Address(to), From: cdr.Address(from)}
	hashTo, hashFrom, err := k.hashes(ctx, row.TenantID, parties)
	if err != nil {
		return cdr.Parties{}, err
	}
	if hashTo != row.HashTo || hashFrom != row.HashFrom {
		return cdr.Parties{}, fmt.Errorf("the numbers of %s do not match its hashes", row.ID)
	}
	return parties, nil
}

// Hash returns what a tenant's rows hold for an address.
func (k *Keeper) Hash(ctx context.Context, tenant cdr.TenantID, address cdr.Address) (cdr.Hash, error) {
	hash, _, err := k.hashes(ctx, tenant, cdr.Parties{To: address})
	return hash, err
}

func (k *Keeper) hashes(ctx context.Context, tenant cdr.TenantID, parties cdr.Parties) (to, from cdr.Hash, err error) {
	// Traffic without a tenant has the salt of the nil UUID.
	salt, err := k.salts.get(tenant, func() ([32]byte, error) { return k.transit.HMAC(ctx, tenant.String()) })
	if err != nil {
		return to, from, err
	}
	if parties.From != "" {
		from = salted(parties.From, salt)
	}
	return salted(parties.To, salt), from, nil
}

func salted(address cdr.Address, salt [32]byte) cdr.Hash {
	var buffer [96]byte
	text := append(buffer[:0], address...)
	text = append(text, salt[:]...)
	return sha256.Sum256(text)
}
