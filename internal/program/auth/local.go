package auth

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

const (
	// LocalIssuer is the issuer of a data folder's tokens.
	LocalIssuer = "cdrctl"
	// DefaultAudience is the audience of tokens, unless a setting names another.
	DefaultAudience = "cdr-mediation"

	localKeyID = "local"
)

// Local issues the tokens of a data folder. No deployment trusts them.
type Local struct{ key ed25519.PrivateKey }

// NewLocal derives its key from the folder's own, so that tokens outlast a restart.
func NewLocal(ctx context.Context, transit *keys.Transit) (Local, error) {
	seed, err := transit.HMAC(ctx, "tokens")
	return Local{ed25519.NewKeyFromSeed(seed[:])}, err
}

// JWKS returns the public key.
func (l Local) JWKS() string {
	public := l.key[ed25519.SeedSize:] // a private key is its seed, and then its public key
	return fmt.Sprintf(`{"keys":[{"kty":"OKP","crv":"Ed25519","alg":"EdDSA","use":"sig","kid":%q,"x":%q}]}`,
		localKeyID, base64.RawURLEncoding.EncodeToString(public))
}

// Token returns a token for the caller.
func (l Local) Token(caller Caller, lifetime time.Duration) (string, error) {
	return l.TokenUntil(caller, time.Now().Add(lifetime))
}

// TokenUntil returns a token that expires at a given time. The same arguments give the same text.
func (l Local) TokenUntil(caller Caller, expiry time.Time) (string, error) {
	scopes := make([]string, len(caller.Scopes))
	for i, scope := range caller.Scopes {
		scopes[i] = string(scope)
	}
	claims := jwt.MapClaims{
		"iss":   LocalIssuer,
		"aud":   DefaultAudience,
		"sub":   caller.Subject,
		"exp":   expiry.Unix(),
		"scope": strings.Join(scopes, " "),
	}
	if !caller.Tenant.IsZero() {
		claims["tenant_id"] = caller.Tenant.String()
	}
	token := jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims)
	token.Header["kid"] = localKeyID
	return token.SignedString(l.key)
}
