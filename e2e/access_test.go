package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// trustTokens has the functions that start from now on trust an issuer, and returns a token with every scope.
func (d *deployment) trustTokens() string {
	issuer := must(auth.NewLocal(d.t.Context(), must(keys.Folder(d.keys()).Transit())))
	d.env = append(d.env, "CDR_JWKS="+issuer.JWKS(), "CDR_JWT_ISSUER="+auth.LocalIssuer)
	return must(issuer.Token(auth.Caller{Subject: "test", Scopes: auth.Scopes()}, time.Hour))
}

// selfSigned returns a certificate for both ends on loopback, and its key, in PEM.
func selfSigned() (certificate, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return encode("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, public, private))),
		encode("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))
}

// listeningAt returns the address that a program logs.
func listeningAt(t testing.TB, p *process, pattern *regexp.Regexp) (address string) {
	eventually(t, "it listens", func() bool {
		if found := pattern.FindStringSubmatch(p.log()); found != nil {
			address = found[1]
		}
		return address != ""
	})
	return address
}

func TestAccessToTheAPI(t *testing.T) {
	t.Parallel()
	d := deploy(t, "CDR_API_RATE=1")
	closed := d.start(catalog.API)
	token := d.trustTokens()
	newAPI(t, closed.url, token).send(401, http.MethodGet, "/status", nil)

	certificate, key := selfSigned()
	p := launch(t, program("cdr-api", append(d.env, "CDR_HOST=127.0.0.1", "PORT=0", "CDR_TLS_CERT="+certificate, "CDR_TLS_KEY="+key, "CDR_TLS_CLIENT_CA="+certificate)))
	url := "https://" + listeningAt(t, p, listening)
	status := func(path string, ours ...tls.Certificate) int {
		config := &tls.Config{RootCAs: x509.NewCertPool(), Certificates: ours}
		config.RootCAs.AppendCertsFromPEM([]byte(certificate))
		request := must(http.NewRequest(http.MethodGet, url+path, nil))
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
		check(err)
		check(response.Body.Close())
		return response.StatusCode
	}
	ours := must(tls.X509KeyPair([]byte(certificate), []byte(key)))
	if probe, without, with := status("/readyz"), status("/v1/cdr/status"), status("/v1/cdr/status", ours); probe != 200 || without != 403 || with != 200 {
		t.Errorf("a probe gets %d, a call without a certificate %d, and one with %d", probe, without, with)
	}
	eventually(t, "the caller is told to slow down", func() bool { return status("/v1/cdr/status", ours) == http.StatusTooManyRequests })
}
