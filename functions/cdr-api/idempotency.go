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

// once gives a caller's repeats of a request the answer of the first that succeeded.
func once(key string, serve handler) handler {
	return func(ctx context.Context, c *call) (reply, error) {
		if len(key) > maxKeyLength {
			return reply{}, fault.Invalid.Errorf("%s: longer than %d characters; use a UUID", idempotencyHeader, maxKeyLength)
		}
		// The body may hold a phone number, so its hash is keyed by what is not stored.
		name, mac := sha256.Sum256(fmt.Appendf(nil, "%q %s", c.caller.Subject, key)), hmac.New(sha256.New, []byte(key))
		mac.Write([]byte(c.request.URL.RequestURI() + "\n"))
		mac.Write(c.body)
		earlier, err := c.DB.ClaimRequest(ctx, name, cdr.Hash(mac.Sum(nil)))
		if err != nil {
			return reply{}, err
		} else if earlier != nil {
			return reply{status: earlier.Status, body: earlier.Body, replayed: true}, nil
		}

		answer, err := serve(ctx, c)
		var kept *store.Reply
		if err == nil {
			kept = &store.Reply{Status: answer.status, Body: answer.body}
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), settleTimeout)
		defer cancel()
		if err := c.DB.SettleRequest(ctx, name, kept); err != nil {
			c.Log.WarnContext(ctx, "cannot keep the answer for its "+idempotencyHeader, "error", err)
		}
		return answer, err
	}
}
