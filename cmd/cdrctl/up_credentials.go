package main

import (
	"context"
	"encoding/hex"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// credentials are those of `up`. They are derived from the folder's keys, so
// what a gateway was given goes on working after a restart.
type credentials struct {
	issuer auth.Local
	token  string // a JWT with every scope
	// ingestTokens allow only sending. They are short, since Kannel's usual table has 255 characters for a whole dlr-url.
	ingestTokens []string
	natsToken    string
	natsKey      string // encrypts its streams
}

const shortTokenBytes = 16

func (a *app) deriveCredentials(ctx context.Context, transit *keys.Transit) (c credentials, err error) {
	c.issuer, err = auth.NewLocal(ctx, transit)
	if err != nil {
		return c, err
	}
	// With a fixed end, each start in one year gives the same text.
	endOfNextYear := time.Date(time.Now().UTC().Year()+2, time.January, 1, 0, 0, 0, 0, time.UTC)
	c.token, err = c.issuer.TokenUntil(auth.Caller{Subject: "local", Scopes: auth.Scopes()}, endOfNextYear)
	if err != nil {
		return c, err
	}
	natsKey, err := transit.HMAC(ctx, "nats")
	if err != nil {
		return c, err
	}
	c.natsKey = hex.EncodeToString(natsKey[:])
	c.natsToken, err = shortToken(ctx, transit, "nats token")
	if err != nil {
		return c, err
	}
	// The setting replaces the derived token, which is the way to withdraw one that has leaked.
	c.ingestTokens = strings.Fields(a.env.Get(settings.IngestToken))
	if len(c.ingestTokens) > 0 {
		return c, nil
	}
	derived, err := shortToken(ctx, transit, "ingest token")
	c.ingestTokens = []string{derived}
	return c, err
}

func shortToken(ctx context.Context, transit *keys.Transit, purpose string) (string, error) {
	mac, err := transit.HMAC(ctx, purpose)
	return hex.EncodeToString(mac[:shortTokenBytes]), err
}
