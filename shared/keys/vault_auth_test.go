package keys_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/vault/api"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/vaulttest"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// front is a TLS proxy before a real Vault that has every key. It can fail, and
// it stands in for the Kubernetes login route, handing out real tokens.
type front struct {
	server *vaulttest.Server
	config keys.VaultConfig

	fault  atomic.Pointer[http.HandlerFunc] // answers instead of Vault
	header atomic.Pointer[http.Header]      // of the last request
	token  atomic.Pointer[string]           // of the last login
	logins atomic.Int32

	grant   api.TokenCreateRequest
	jwtFile string
}

func startFront(t *testing.T) *front {
	t.Helper()
	server := vaulttest.Start(t)
	provision(t, server.Config())
	f := &front{server: server, config: server.Config(), jwtFile: filepath.Join(t.TempDir(), "token")}
	f.grant.Policies = documentedPolicy(t, server, "project-dlr")

	target := expect.Must(url.Parse(f.config.Address))(t)
	quiet := log.New(io.Discard, "", 0)
	proxy := &httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.SetURL(target) },
		Transport: server.Admin().CloneConfig().HttpClient.Transport, ErrorLog: quiet,
	}
	listener := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.header.Store(&r.Header)
		switch fault := f.fault.Load(); {
		case fault != nil:
			(*fault)(w, r)
		case r.URL.Path == "/v1/auth/kubernetes/login":
			f.logIn(t, w, r)
		default:
			proxy.ServeHTTP(w, r)
		}
	}))
	listener.Config.ErrorLog = quiet
	listener.StartTLS()
	t.Cleanup(listener.Close)
	f.config.Address = listener.URL
	f.config.CACert = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: listener.Certificate().Raw}))
	return f
}

func (f *front) logIn(t testing.TB, w http.ResponseWriter, r *http.Request) {
	var login struct{ Role, JWT string }
	err := json.NewDecoder(r.Body).Decode(&login)
	if err != nil || login.Role != "project-dlr" || login.JWT+"\n" != string(expect.Must(os.ReadFile(f.jwtFile))(t)) {
		http.Error(w, `{"errors":["cannot accept `+login.JWT+`"]}`, http.StatusForbidden)
		return
	}
	secret := expect.Must(f.server.Admin().Auth().Token().Create(&f.grant))(t)
	f.token.Store(&secret.Auth.ClientToken)
	f.logins.Add(1)
	expect.Must(w.Write(expect.Must(json.Marshal(secret))(t)))(t)
}

func (f *front) fail(fault http.HandlerFunc) { f.fault.Store(&fault) }

// kubernetes returns the settings of a pod whose logins last ttl, and maxTTL if renewed.
func (f *front) kubernetes(t *testing.T, ttl, maxTTL string) keys.VaultConfig {
	t.Helper()
	f.grant.TTL, f.grant.ExplicitMaxTTL = ttl, maxTTL
	expect.NoError(t, os.WriteFile(f.jwtFile, []byte("first-jwt\n"), 0o600))
	cfg := f.config
	cfg.Token, cfg.KubernetesRole, cfg.KubernetesTokenFile = "", "project-dlr", f.jwtFile
	return cfg
}

func TestAFixedTokenIsRenewedUntilItEnds(t *testing.T) {
	t.Parallel()
	f := startFront(t)
	tokens := f.server.Admin().Auth().Token()
	cfg := withToken(t, f.server, api.TokenCreateRequest{Policies: f.grant.Policies, TTL: "3s"})
	transit := dial(t, cfg).Transit()
	twin := withToken(t, f.server, api.TokenCreateRequest{Policies: f.grant.Policies, TTL: "4s"})
	expect.Eventually(t, "a younger token that nobody renews ends", func() bool { return errOf(tokens.Lookup(twin.Token)) != nil })
	expect.NoError(t, errOf(transit.HMAC(t.Context(), "tenant")))

	expect.NoError(t, tokens.RevokeTree(cfg.Token))
	expect.Error(t, errOf(transit.HMAC(t.Context(), "tenant")), "the token has ended")
}

func TestKubernetesLogsInBeforeTheTokenIsTooOld(t *testing.T) {
	t.Parallel()
	f := startFront(t)
	transit := dial(t, f.kubernetes(t, "2s", "3s")).Transit()
	expect.Eventually(t, "a second login, with no call to prompt it", func() bool { return f.logins.Load() > 1 })
	expect.NoError(t, errOf(transit.HMAC(t.Context(), "tenant")))
}

// A revoked token is what a frozen process wakes up to: it has ended, and no timer has fired.
func TestKubernetesLogsInOnceWhenTheTokenEndedUnnoticed(t *testing.T) {
	t.Parallel()
	f := startFront(t)
	vault := dial(t, f.kubernetes(t, "1h", ""))
	expect.Error(t, errOf(vault.Signer(t.Context(), keys.RollupSigner)), "check the token's policy")

	expect.NoError(t, os.WriteFile(f.jwtFile, []byte("second-jwt\n"), 0o600))
	expect.NoError(t, f.server.Admin().Auth().Token().RevokeTree(*f.token.Load()))
	together(16, func(int) {
		if _, err := vault.Transit().HMAC(t.Context(), "tenant"); err != nil {
			t.Error(err)
		}
	})
	if logins := f.logins.Load(); logins != 2 {
		t.Errorf("%d logins, want 2", logins)
	}
}

func TestKubernetesOutlastsAnOutageLongerThanItsToken(t *testing.T) {
	t.Parallel()
	f := startFront(t)
	transit := dial(t, f.kubernetes(t, "2s", "")).Transit()
	salt := expect.Must(transit.HMAC(t.Context(), "tenant"))(t)

	f.fail(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	expect.Error(t, errOf(transit.HMAC(t.Context(), "tenant")), "derive a salt")
	expect.Eventually(t, "the token ends", func() bool { return errOf(f.server.Admin().Auth().Token().Lookup(*f.token.Load())) != nil })
	f.fault.Store(nil)
	if expect.Must(transit.HMAC(t.Context(), "tenant"))(t) != salt {
		t.Error("the salt changed")
	}
}

func TestASilentVaultEndsWithTheContext(t *testing.T) {
	t.Parallel()
	f := startFront(t)
	transit := dial(t, f.config).Transit()
	f.fail(func(http.ResponseWriter, *http.Request) { <-t.Context().Done() })
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := transit.HMAC(ctx, "tenant"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want the deadline's error", err)
	}
}

func TestStrangeAnswersAreErrorsWithoutSecrets(t *testing.T) {
	t.Parallel()
	ctx, f := t.Context(), startFront(t)
	pod := f.kubernetes(t, "1h", "")
	vault := dial(t, f.config)
	transit, signer := vault.Transit(), expect.Must(vault.Signer(ctx, keys.RollupSigner))(t)
	secrets := []string{f.config.Token, "first-jwt", base64.StdEncoding.EncodeToString(dataKey)}

	for _, answer := range []struct {
		status int
		format string // of the request's token and body
	}{
		{http.StatusBadRequest, `{"errors":[%q]}`},
		{http.StatusBadGateway, `<html>%s</html>`},
		{http.StatusOK, `<html>%s</html>`},
		{http.StatusOK, `{"data":{"hmac":"vault:v1:AAAA","signature":"vault:v1:AAAA","echo":%q}}`},
	} {
		f.fail(func(w http.ResponseWriter, r *http.Request) {
			echo := r.Header.Get(api.AuthHeaderName) + string(expect.Must(io.ReadAll(r.Body))(t))
			w.WriteHeader(answer.status)
			expect.Must(fmt.Fprintf(w, answer.format, echo))(t)
		})
		for i, err := range []error{
			errOf(transit.HMAC(ctx, "tenant")), errOf(transit.Wrap(ctx, "AWCC", dataKey)), errOf(transit.Unwrap(ctx, "AWCC", "vault:v1:AAAA")),
			errOf(signer.Sign(ctx, []byte("hour"))), errOf(keys.DialVault(ctx, pod)),
		} {
			for _, secret := range secrets {
				if err == nil || strings.Contains(err.Error(), secret) {
					t.Errorf("call %d, answered with %v: %v", i, answer, err)
				}
			}
		}
	}
}
