package auth

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"
)

func localKey(seed byte) Local {
	return Local{ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))}
}

func check(c Checker, token string) (Caller, error) {
	request := httptest.NewRequest(http.MethodGet, "/", nil)
	request.Header.Set("Authorization", "bearer "+token)
	return c.Check(request)
}

func TestTokens(t *testing.T) {
	ours := localKey(1)
	var fetches atomic.Int64
	jwks := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fetches.Add(1)
		_, _ = io.WriteString(w, ours.JWKS())
	}))
	defer jwks.Close()
	keys, err := FetchKeys(t.Context(), jwks.URL, jwks.Client())
	checker := Checker{Keys: func(context.Context) (keyfunc.Keyfunc, error) { return keys, err }, Issuer: "us", Audience: "api", TenantClaim: "org"}
	sign := func(method jwt.SigningMethod, key any, kid string, changes jwt.MapClaims) string {
		claims := jwt.MapClaims{"iss": "us", "aud": []string{"other", "api"}, "sub": "finance", "exp": time.Now().Unix() + 60, "scp": []string{"cdr:read"}}
		maps.Copy(claims, changes)
		maps.DeleteFunc(claims, func(_ string, value any) bool { return value == "absent" })
		token := jwt.NewWithClaims(method, claims)
		token.Header["kid"] = kid
		text, err := token.SignedString(key)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	with := func(name string, value any) string {
		return sign(jwt.SigningMethodEdDSA, ours.key, localKeyID, jwt.MapClaims{name: value})
	}

	const tenant = "1e2feb89-0000-4000-8000-000000000001"
	good := with("org", tenant)
	if caller, err := check(checker, good); err != nil || caller.Subject != "finance" || caller.Tenant.String() != tenant || !caller.Has("cdr:read") || caller.Has(Ingest) {
		t.Fatalf("%+v, error %v", caller, err)
	}
	for _, own := range []any{"104523", 104523} {
		caller, err := check(checker, with("tenant_id", own))
		if err != nil || caller.Tenant.String() != "28bdadf4-9e70-569b-8673-4a47677d95fb" {
			t.Errorf("the tenant %#v gives %+v, error %v", own, caller, err)
		}
	}
	for name, token := range map[string]string{
		"none at all": "", "junk": "a.b.c", "too long": with("pad", strings.Repeat("x", maxTokenSize)),
		"another issuer": with("iss", "them"), "another audience": with("aud", "other"), "no audience": with("aud", "absent"),
		"expired": with("exp", time.Now().Unix()-60), "no expiry": with("exp", "absent"), "not yet valid": with("nbf", time.Now().Unix()+600),
		"no subject": with("sub", "absent"), "a damaged tenant": with("tenant_id", tenant[1:]), "a null tenant": with("tenantId", nil),
		"a blank tenant": with("org", " "), "a placeholder": with("org", "null"), "a list of tenants": with("org", []string{tenant}), "true": with("org", true),
		"the nil tenant":           with("org", "00000000-0000-0000-0000-000000000000"),
		"another key":              sign(jwt.SigningMethodEdDSA, localKey(2).key, localKeyID, nil),
		"an unknown key":           sign(jwt.SigningMethodEdDSA, localKey(2).key, "new", nil),
		"a second unknown key":     sign(jwt.SigningMethodEdDSA, localKey(2).key, "newer", nil),
		"unsigned":                 sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, localKeyID, nil),
		"the public key as secret": sign(jwt.SigningMethodHS256, []byte(ours.key[ed25519.SeedSize:]), localKeyID, nil),
	} {
		if _, err := check(checker, token); !errors.Is(err, ErrRefused) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := check(Checker{}, good); !errors.Is(err, ErrRefused) || fetches.Load() < 2 {
		t.Errorf("with no keys set: %v; the keys were fetched %d times", err, fetches.Load())
	}
}

func TestKeysThatCannotBeFetchedAreAnError(t *testing.T) {
	away := httptest.NewServer(http.NotFoundHandler())
	defer away.Close()
	if _, err := FetchKeys(t.Context(), away.URL, away.Client()); err == nil {
		t.Error("every token would be called invalid, and no caller would try again")
	}
}
