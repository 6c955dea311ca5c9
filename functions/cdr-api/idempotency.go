package main

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const (
	idempotencyHeader = "Idempotency-Key"
	maxKeyLength      = 255
	settleTimeout     = 10 * time.Second
)

// once wraps a handler for a request that has an idempotency key. When the same
// caller repeats a request that succeeded, it gets the first answer, and nothing is done again.
func once(key string, serve handler) handler {
	return func(ctx context.Context, c *call) (reply, error) {
		if len(key) > maxKeyLength {
			return reply{}, fault.Invalid.Errorf("%s: longer than %d characters; use a UUID", idempotencyHeader, maxKeyLength)
		}
		requestID := sha256.Sum256(fmt.Appendf(nil, "%q %s", c.caller.Subject, key))
		earlier, err := c.DB.ClaimRequest(ctx, requestID, c.fingerprint(key))
		if err != nil {
			return reply{}, err
		}
		if earlier != nil {
			return reply{status: earlier.Status, body: earlier.Body, replayed: true}, nil
		}

		answer, err := serve(ctx, c)
		var kept *store.Reply
		if err == nil {
			kept = &store.Reply{Status: answer.status, Body: answer.body}
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), settleTimeout)
		defer cancel()
		if err := c.DB.SettleRequest(ctx, requestID, kept); err != nil {
			c.Log.WarnContext(ctx, "cannot keep the answer for its "+idempotencyHeader, "error", err)
		}
		return answer, err
	}
}

// fingerprint hashes the request's URL and body, to tell a repeat from another request under the same key.
// The body may hold a phone number, so the hash is keyed with the idempotency key, which is not stored.
func (c *call) fingerprint(key string) cdr.Hash {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(c.request.URL.RequestURI() + "\n"))
	mac.Write(c.body)
	return cdr.Hash(mac.Sum(nil))
}
