package keys

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hashicorp/vault/api"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
)

// vaultTimeout bounds one request, with its retry.
const vaultTimeout = 10 * time.Second

// VaultConfig says how to reach Vault. It needs an address, and either a token
// or a Kubernetes role. Nothing is taken from the environment.
type VaultConfig struct {
	Address   string // such as https://vault.example:8200
	Mount     string // of the Transit engine; default transit
	Namespace string
	CACert    string // PEM text; default the system's authorities
	Token     string

	KubernetesRole      string
	KubernetesMount     string // default kubernetes
	KubernetesTokenFile string // default the pod's service account token
}

// Vault keeps keys in Vault's Transit engine. It is safe for concurrent use.
type Vault struct {
	mount string
	auth  *vaultAuth
	http  *http.Client
}

// DialVault logs in, and keeps the login alive until [Vault.Close]. The context
// bounds only the first login.
func DialVault(ctx context.Context, cfg VaultConfig) (*Vault, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	httpClient, err := cfg.httpClient()
	if err != nil {
		return nil, err
	}
	auth, err := startVaultAuth(ctx, cfg, httpClient)
	if err != nil {
		httpClient.CloseIdleConnections()
		return nil, fmt.Errorf("log in to Vault: %w", err)
	}
	mount := cmp.Or(strings.Trim(cfg.Mount, "/"), "transit")
	return &Vault{mount: mount, auth: auth, http: httpClient}, nil
}

// Close stops renewing the token and drops the idle connections.
func (v *Vault) Close() {
	v.auth.stop()
	v.http.CloseIdleConnections()
}

func (cfg VaultConfig) check() error {
	address, err := url.Parse(cfg.Address)
	wellFormed := err == nil && (address.Scheme == "http" || address.Scheme == "https") &&
		address.Hostname() != "" && address.User == nil
	switch {
	case !wellFormed:
		return errors.New("the Vault address must have the form https://HOST:PORT") // unquoted: it may hold a password
	case cfg.CACert != "" && address.Scheme != "https":
		return errors.New("a CA certificate for Vault needs an https address")
	case (cfg.Token == "") == (cfg.KubernetesRole == ""):
		return errors.New("give either a Vault token or a Kubernetes role")
	}
	return nil
}

func (cfg VaultConfig) httpClient() (*http.Client, error) {
	var roots *x509.CertPool
	if cfg.CACert != "" {
		roots = x509.NewCertPool()
		if !roots.AppendCertsFromPEM([]byte(cfg.CACert)) {
			return nil, errors.New("the CA certificate for Vault is not a certificate in PEM text")
		}
	}
	return &http.Client{
		Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, IdleConnTimeout: time.Minute},
		// The library follows a standby's redirect itself, and refuses one to plain HTTP.
		CheckRedirect: safehttp.NoRedirect,
	}, nil
}

// client returns a client without a token.
func (cfg VaultConfig) client(httpClient *http.Client) (*api.Client, error) {
	client, err := api.NewClient(&api.Config{
		Address:      cfg.Address,
		HttpClient:   httpClient, // no Timeout: it would cut off raw answers, so ask sets its own
		MaxRetries:   1,
		MinRetryWait: 50 * time.Millisecond,
		MaxRetryWait: 150 * time.Millisecond,
	})
	if err != nil {
		return nil, fmt.Errorf("unset the VAULT_ variable that the client library cannot parse: %w", err)
	}
	// Drop what the library took from the environment.
	client.ClearToken()
	client.SetHeaders(http.Header{api.RequestHeaderName: {"true"}})
	client.SetWrappingLookupFunc(func(_, _ string) string { return "" })
	if cfg.Namespace != "" {
		client.SetNamespace(cfg.Namespace)
	}
	return client, nil
}
