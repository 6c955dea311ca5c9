package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

// selfSigned returns a certificate for both ends on loopback, and its key, in PEM.
func selfSigned(t testing.TB) (certificate, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	NoError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return encode("CERTIFICATE", Must(x509.CreateCertificate(rand.Reader, template, template, public, private))(t)),
		encode("PRIVATE KEY", Must(x509.MarshalPKCS8PrivateKey(private))(t))
}

func TestAccessToTheAPI(t *testing.T) {
	t.Parallel()
	d := Deploy(t, "CDR_API_RATE=1")
	closed := d.Start(catalog.API)
	token := d.TrustTokens()
	newAPI(t, closed.URL, token).send(401, http.MethodGet, "/status", nil)

	certificate, key := selfSigned(t)
	p := Launch(t, Program("cdr-api", append(d.Env, "CDR_HOST=127.0.0.1", "PORT=0", "CDR_TLS_CERT="+certificate, "CDR_TLS_KEY="+key, "CDR_TLS_CLIENT_CA="+certificate)))
	url := "https://" + p.Address()
	status := func(path string, ours ...tls.Certificate) int {
		config := &tls.Config{RootCAs: x509.NewCertPool(), Certificates: ours}
		config.RootCAs.AppendCertsFromPEM([]byte(certificate))
		request := Must(http.NewRequest(http.MethodGet, url+path, nil))(t)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
		NoError(t, err)
		NoError(t, response.Body.Close())
		return response.StatusCode
	}
	ours := Must(tls.X509KeyPair([]byte(certificate), []byte(key)))(t)
	if probe, without, with := status("/readyz"), status("/v1/cdr/status"), status("/v1/cdr/status", ours); probe != 200 || without != 403 || with != 200 {
		t.Errorf("a probe gets %d, a call without a certificate %d, and one with %d", probe, without, with)
	}
	Eventually(t, "the caller is told to slow down", func() bool { return status("/v1/cdr/status", ours) == http.StatusTooManyRequests })
}
