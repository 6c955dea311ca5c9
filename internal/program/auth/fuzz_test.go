package auth

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"
)

func FuzzTokens(f *testing.F) {
	issuer := localKey(1)
	keys, err := keyfunc.NewJWKSetJSON([]byte(issuer.JWKS()))
	checker := Checker{Keys: func(context.Context) (keyfunc.Keyfunc, error) { return keys, err }, Issuer: "us", Audience: "api", TenantClaim: "org"}
	const header = `{"alg":"EdDSA","kid":"local"}`
	f.Add(header, `{"iss":"us","aud":["api"],"exp":9e9,"sub":"a","scp":["cdr:read x"],"org":"1e2feb89-0000-4000-8000-000000000001"}`)
	f.Add(`{"alg":"none"}`, `{"iss":"us","aud":"api","exp":9e9,"sub":"a","scope":"cdr:admin","tenant_id":null}`)
	encode := base64.RawURLEncoding.EncodeToString
	f.Fuzz(func(t *testing.T, header, claims string) {
		text := encode([]byte(header)) + "." + encode([]byte(claims))
		forged, _ := jwt.SigningMethodEdDSA.Sign(text, localKey(2).key)
		for _, token := range []string{claims, text + ".", text + "." + encode(forged)} {
			if caller, err := check(checker, token); !errors.Is(err, ErrRefused) {
				t.Errorf("%q names %+v, %v", token, caller, err)
			}
		}
		signature, _ := jwt.SigningMethodEdDSA.Sign(text, issuer.key)
		caller, err := check(checker, text+"."+encode(signature))
		if err != nil {
			return
		}
		var stated map[string]any
		decoder := json.NewDecoder(strings.NewReader(claims))
		decoder.UseNumber()
		err = decoder.Decode(&stated)
		confined := false
		for _, name := range []string{"org", "tenant_id", "tenantId"} {
			_, given := stated[name]
			confined = confined || given
		}
		if err != nil || stated["iss"] != "us" || stated["sub"] != caller.Subject || strings.TrimSpace(caller.Subject) == "" || confined == caller.Tenant.IsZero() {
			t.Errorf("%s names %+v, %v", claims, caller, err)
		}
	})
}
