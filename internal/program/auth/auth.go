// Package auth checks the JWTs that callers bring to cdr-api and project-dlr, and
// issues those of a data folder for cdrctl. A token passes only if it is signed by
// a known key, has not expired, and has the expected issuer and audience.
package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Scope is something that a token allows. None implies another.
type Scope string

// Ingest allows sending receipts. The API's document says what each of the others allows.
const Ingest Scope = "cdr:ingest"

// Scopes lists every scope.
func Scopes() []Scope {
	return []Scope{"cdr:read", "cdr:write", "cdr:admin", "cdr:verify", Ingest, "cdr:answer", "cdr:finance"}
}

// Caller is whom a valid token names.
type Caller struct {
	Subject string
	Scopes  []Scope
	// Tenant, if set, is the only one whose data the caller may see.
	Tenant cdr.TenantID
}

// Has reports whether the caller has any of the scopes.
func (c Caller) Has(scopes ...Scope) bool {
	return slices.ContainsFunc(scopes, func(s Scope) bool { return slices.Contains(c.Scopes, s) })
}

// ErrRefused means that there is no valid token. Any other error means that it could not be checked.
var ErrRefused = errors.New("send a valid token in the header Authorization: Bearer TOKEN")

const (
	maxTokenSize = 16 << 10
	maxSubject   = 255
	clockSkew    = 30 * time.Second
)

// algorithms are those that sign with a private key. With a shared key, anyone who can check tokens could issue them.
var algorithms = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"}

// Checker checks tokens. The zero Checker refuses all. It is safe for concurrent use.
type Checker struct {
	Keys             func(context.Context) (keyfunc.Keyfunc, error)
	Issuer, Audience string
	// TenantClaim names the claim that confines a token to a tenant.
	TenantClaim string
}

// Bearer returns the token of a request, or "".
func Bearer(request *http.Request) string {
	scheme, token, _ := strings.Cut(request.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// Check returns the caller of a request.
func (c Checker) Check(request *http.Request) (Caller, error) {
	return c.CheckToken(request.Context(), Bearer(request))
}

// CheckToken returns the caller that a token names.
func (c Checker) CheckToken(ctx context.Context, token string) (caller Caller, err error) {
	if c.Keys == nil || token == "" || len(token) > maxTokenSize {
		return caller, ErrRefused
	}
	keys, err := c.Keys(ctx)
	if err != nil {
		return caller, fmt.Errorf("fetch the JWKS: %w", err)
	}
	claims := jwt.MapClaims{}
	_, err = jwt.ParseWithClaims(token, claims, keys.KeyfuncCtx(ctx),
		jwt.WithValidMethods(algorithms),
		jwt.WithIssuer(c.Issuer),
		jwt.WithAudience(c.Audience),
		jwt.WithExpirationRequired(),
		jwt.WithLeeway(clockSkew),
		jwt.WithJSONNumber(),
	)
	if errors.Is(err, jwt.ErrTokenExpired) {
		return caller, fmt.Errorf("the token has expired; %w", ErrRefused)
	}
	if err != nil {
		return caller, ErrRefused
	}
	return c.callerOf(claims)
}

func (c Checker) callerOf(claims jwt.MapClaims) (caller Caller, err error) {
	caller.Subject, _ = claims["sub"].(string)
	if strings.TrimSpace(caller.Subject) == "" || len(caller.Subject) > maxSubject {
		return Caller{}, fmt.Errorf("the token needs a sub of up to %d bytes; %w", maxSubject, ErrRefused)
	}
	// A tenant that cannot be read must not leave a token that sees every tenant.
	for _, name := range []string{"tenantId", "tenant_id", c.TenantClaim} {
		value, given := claims[name]
		if !given {
			continue
		}
		caller.Tenant, err = ownid.Parse([]byte(textOf(value)))
		if err != nil || caller.Tenant.IsZero() {
			return Caller{}, fmt.Errorf("the token's %s is not a tenant's id; %w", name, ErrRefused)
		}
	}
	caller.Scopes = scopesOf(claims)
	return caller, nil
}

// scopesOf reads the claims scope and scp. Each is a string of scopes with spaces between them, or a list of such strings.
func scopesOf(claims jwt.MapClaims) (scopes []Scope) {
	for _, name := range []string{"scope", "scp"} {
		values, isList := claims[name].([]any)
		if !isList {
			values = []any{claims[name]}
		}
		for _, value := range values {
			text, _ := value.(string)
			for scope := range strings.FieldsSeq(text) {
				scopes = append(scopes, Scope(scope))
			}
		}
	}
	return scopes
}

// textOf returns a claim that is a string or a number as it was written, and "" for any other.
func textOf(claim any) string {
	switch claim := claim.(type) {
	case string:
		return claim
	case json.Number:
		return claim.String()
	}
	return ""
}
