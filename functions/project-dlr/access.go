package main

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
)

// access says who may send receipts.
type access struct {
	jwts auth.Checker
	log  *slog.Logger
	// fixed are the tokens of the settings. They are hashed, so that comparing them takes the same time at any length.
	fixed [][sha256.Size]byte
}

func newAccess(ctx context.Context, r *function.Runtime) access {
	a := access{jwts: r.Env.Tokens(ctx), log: r.Log}
	for token := range strings.FieldsSeq(r.Env.Get(settings.IngestToken)) {
		a.fixed = append(a.fixed, sha256.Sum256([]byte(token)))
	}
	return a
}

// check reports whether a token allows sending, and gives the answer if it does not.
func (a access) check(ctx context.Context, token string) (refusal function.Answer, allowed bool) {
	if a.isFixed(token) {
		return function.Answer{}, true
	}
	caller, err := a.jwts.CheckToken(ctx, token)
	switch {
	case errors.Is(err, auth.ErrRefused):
		err = fmt.Errorf("%w. A gateway's callback goes to /sources/NAME, where the token may also be ?token= or a Basic password", err)
		return function.Answer{Status: http.StatusUnauthorized, Err: err}, false
	case err != nil:
		a.log.ErrorContext(ctx, "cannot check a token", "error", err)
		return function.Failed(err), false
	case !caller.Has(auth.Ingest) || !caller.Tenant.IsZero(): // a tenant must not write its own bill
		err = fmt.Errorf("receipts need a token with the scope %s and no tenant", auth.Ingest)
		return function.Answer{Status: http.StatusForbidden, Err: err}, false
	}
	return function.Answer{}, true
}

func (a access) isFixed(token string) bool {
	offered := sha256.Sum256([]byte(token))
	return slices.ContainsFunc(a.fixed, func(known [sha256.Size]byte) bool {
		return subtle.ConstantTimeCompare(known[:], offered[:]) == 1
	})
}
