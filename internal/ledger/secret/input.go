package secret

import (
	"context"
	"hash"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Fingerprint returns a keyed hash of text that may hold a phone number.
// A bare hash would let anyone who knows the rest of the text try every number.
func (k *Keeper) Fingerprint(text []byte) cdr.Hash {
	mac := k.fingerprinters.Get().(hash.Hash)
	defer k.fingerprinters.Put(mac)
	mac.Reset()
	mac.Write(text)
	return cdr.Hash(mac.Sum(nil))
}

// HideInput gives parked the fingerprint and the encrypted text of its input.
func (k *Keeper) HideInput(ctx context.Context, parked *store.Parked, text []byte) error {
	return k.hideInput(ctx, parked, text, k.Fingerprint(text))
}

func (k *Keeper) hideInput(ctx context.Context, parked *store.Parked, text []byte, fingerprint cdr.Hash) error {
	key, err := k.todaysKey(ctx, parked.Operator)
	if err != nil {
		return err
	}
	parked.Fingerprint = fingerprint
	parked.Payload = key.encrypt(text, fingerprint[:])
	return nil
}

// RevealInput returns the text that [Keeper.HideInput] was given.
func (k *Keeper) RevealInput(ctx context.Context, parked store.Parked) ([]byte, error) {
	return k.decrypt(ctx, parked.Payload, parked.Fingerprint[:])
}

// HideInputApart is [Keeper.HideInput] for input that comes back to a queue in which it was resolved
// before. Its fingerprint also covers from, the entry that it comes from, so no other entry has it.
func (k *Keeper) HideInputApart(ctx context.Context, parked *store.Parked, text []byte, from cdr.ParkedID) error {
	return k.hideInput(ctx, parked, text, k.Fingerprint(append(from[:], text...)))
}

// HideSubmission encrypts content into a submission's Payload. Set its operator, key and message first.
func (k *Keeper) HideSubmission(ctx context.Context, s *submission.Stored, content []byte) error {
	key, err := k.todaysKey(ctx, s.Operator)
	if err != nil {
		return err
	}
	s.Payload = key.encrypt(content, submissionLabel(s))
	return nil
}

// RevealSubmission returns the content that [Keeper.HideSubmission] was given.
func (k *Keeper) RevealSubmission(ctx context.Context, s *submission.Stored) ([]byte, error) {
	return k.decrypt(ctx, s.Payload, submissionLabel(s))
}

// submissionLabel is what a submission's ciphertext is bound to.
func submissionLabel(s *submission.Stored) []byte { return append(s.Message[:], s.Key...) }

// HideRequest encrypts what a job was asked to do.
func (k *Keeper) HideRequest(ctx context.Context, operator cdr.OperatorID, job cdr.JobID, request []byte) ([]byte, error) {
	key, err := k.todaysKey(ctx, operator)
	if err != nil {
		return nil, err
	}
	return key.encrypt(request, job[:]), nil
}

// RevealRequest returns the request that [Keeper.HideRequest] was given.
func (k *Keeper) RevealRequest(ctx context.Context, job cdr.JobID, hidden []byte) ([]byte, error) {
	return k.decrypt(ctx, hidden, job[:])
}
