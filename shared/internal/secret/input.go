package secret

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// HideInput gives parked the fingerprint and the encrypted text of its input.
func (k *Keeper) HideInput(ctx context.Context, parked *store.Parked, text []byte) error {
	key, err := k.today(ctx, parked.Operator)
	if err != nil {
		return err
	}
	// A bare hash would let anyone who knows the rest of a line try every number.
	mac := hmac.New(sha256.New, k.fingerprintKey[:])
	mac.Write(text)
	parked.Fingerprint = cdr.Hash(mac.Sum(nil))
	parked.Payload = key.encrypt(text, parked.Fingerprint[:])
	return nil
}

// RevealInput returns the text that [Keeper.HideInput] was given.
func (k *Keeper) RevealInput(ctx context.Context, parked store.Parked) ([]byte, error) {
	return k.decrypt(ctx, parked.Payload, parked.Fingerprint[:])
}
