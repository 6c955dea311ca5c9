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

// HideSubmission gives a submission, which must have its message's id, its encrypted content.
func (k *Keeper) HideSubmission(ctx context.Context, operator cdr.OperatorID, s *store.Submission, content []byte) error {
	key, err := k.today(ctx, operator)
	if err == nil {
		s.Payload = key.encrypt(content, submissionLabel(s))
	}
	return err
}

// RevealSubmission returns the content that [Keeper.HideSubmission] was given.
func (k *Keeper) RevealSubmission(ctx context.Context, s store.Submission) ([]byte, error) {
	return k.decrypt(ctx, s.Payload, submissionLabel(&s))
}

func submissionLabel(s *store.Submission) []byte { return append(s.MessageID[:], s.MatchKey...) }

// HideRequest encrypts what a job was asked to do.
func (k *Keeper) HideRequest(ctx context.Context, operator cdr.OperatorID, job cdr.JobID, request []byte) ([]byte, error) {
	key, err := k.today(ctx, operator)
	if err != nil {
		return nil, err
	}
	return key.encrypt(request, job[:]), nil
}

// RevealRequest returns the request that [Keeper.HideRequest] was given.
func (k *Keeper) RevealRequest(ctx context.Context, job cdr.JobID, hidden []byte) ([]byte, error) {
	return k.decrypt(ctx, hidden, job[:])
}
