package timestamp

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	rfc3161 "github.com/digitorus/timestamp"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/tsatest"
)

var message = []byte("a checkpoint\n")

func rootsOf(authority *tsatest.Server) *x509.CertPool {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority.RootPEM)
	return roots
}

func TestOpenSSLStampsAndAgrees(t *testing.T) {
	authority, began := tsatest.Start(t), time.Now().Truncate(time.Second)
	authority.Stop()
	if _, err := Request(t.Context(), authority.URL, message); err == nil {
		t.Error("a stopped authority answered")
	}
	authority.Resume()
	token, err := Request(t.Context(), authority.URL, message)
	expect.NoError(t, err)
	if at, err := Verify(token, message, rootsOf(authority)); at.Before(began) || at.After(time.Now()) || err != nil {
		t.Errorf("stamped at %v: %v", at, err)
	}

	openssl := exec.Command("openssl", "ts", "-verify", "-in", "token", "-data", "message", "-CAfile", "root")
	openssl.Dir = t.TempDir()
	for name, content := range map[string][]byte{"token": token, "message": message, "root": authority.RootPEM} {
		expect.NoError(t, os.WriteFile(filepath.Join(openssl.Dir, name), content, 0o600))
	}
	if output, err := openssl.CombinedOutput(); err != nil {
		t.Errorf("openssl: %v: %s", err, output)
	}
}

func TestVerifyRefuses(t *testing.T) {
	authority := tsatest.Start(t)
	roots := rootsOf(authority)
	token, err := Request(t.Context(), authority.URL, message)
	expect.NoError(t, err)
	want, err := Verify(token, message, roots)
	expect.NoError(t, err)

	_, err = Verify(token, []byte("another"), roots)
	expect.Error(t, err, "another message")
	_, err = Verify(token, message, nil)
	expect.Error(t, err, "no root")
	// The token carries its whole chain, root and all.
	for _, others := range []*x509.CertPool{x509.NewCertPool(), rootsOf(tsatest.Start(t))} {
		_, err = Verify(token, message, others)
		expect.Error(t, err, "unknown authority")
	}
	// A granted answer whose token ends within a tag.
	_, err = Verify([]byte{0x30, 9, 0x30, 3, 2, 1, 0, 0x30, 2, 0x1f, 0x80}, message, roots)
	expect.Error(t, err, "malformed")
	// Some bytes are signed by no one, so a change may pass; it must not change the time.
	for i := range token {
		changed := bytes.Clone(token)
		changed[i] ^= 1
		if at, err := Verify(changed, message, roots); err == nil && (!at.Equal(want) || i == len(token)-1) {
			t.Errorf("with byte %d changed, it was stamped at %v", i, at)
		}
	}
}

func TestRequestRefuses(t *testing.T) {
	authority := tsatest.Start(t)
	earlier, err := Request(t.Context(), authority.URL, message)
	expect.NoError(t, err)
	other, err := Request(t.Context(), authority.URL, []byte("another"))
	expect.NoError(t, err)
	for why, answer := range map[string]struct {
		status int
		body   []byte
	}{
		"another request": {http.StatusOK, earlier},
		"another message": {http.StatusOK, other},
		"rejected":        {http.StatusOK, []byte{0x30, 5, 0x30, 3, 2, 1, 2}},
		"read the token":  {http.StatusOK, []byte("<html>")},
		"answered 503":    {http.StatusServiceUnavailable, nil},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(answer.status)
			_, _ = w.Write(answer.body)
		}))
		_, err := Request(t.Context(), server.URL, message)
		server.Close()
		expect.Error(t, err, why)
	}
}

// OpenSSL will not sign with an unfit certificate or at another time, so these tokens are the library's.
func TestTheSignersCertificate(t *testing.T) {
	purposes := func(critical bool, last ...int) []pkix.Extension {
		var ids []asn1.ObjectIdentifier
		for _, arc := range last {
			ids = append(ids, asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, arc})
		}
		value, err := asn1.Marshal(ids)
		expect.NoError(t, err)
		return []pkix.Extension{{Id: oidExtKeyUsage, Critical: critical, Value: value}}
	}
	const servers, stamps = 1, 8
	for name, c := range map[string]struct {
		extensions []pkix.Extension
		after      time.Duration
		carried    bool
		why        string
	}{
		"expired since":  {purposes(true, stamps), 0, true, ""},
		"expired before": {purposes(true, stamps), 2 * time.Hour, true, "expired"},
		"not carried":    {purposes(true, stamps), 0, false, "does not carry"},
		"no purpose":     {nil, 0, true, "not one for time stamping"},
		"for servers":    {purposes(true, servers), 0, true, "not one for time stamping"},
		"for both":       {purposes(true, servers, stamps), 0, true, "not one for time stamping"},
		"not critical":   {purposes(false, stamps), 0, true, "not one for time stamping"},
	} {
		t.Run(name, func(t *testing.T) {
			var token []byte
			roots := x509.NewCertPool()
			// The clock in here says 2000.
			synctest.Test(t, func(t *testing.T) {
				key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
				expect.NoError(t, err)
				template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: time.Now(), NotAfter: time.Now().Add(time.Hour), ExtraExtensions: c.extensions}
				der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
				expect.NoError(t, err)
				certificate, err := x509.ParseCertificate(der)
				expect.NoError(t, err)
				roots.AddCert(certificate)
				imprint := sha256.Sum256(message)
				stamp := rfc3161.Timestamp{
					HashAlgorithm: crypto.SHA256, HashedMessage: imprint[:], Time: time.Now().Add(c.after),
					Policy: asn1.ObjectIdentifier{2, 999}, AddTSACertificate: c.carried,
				}
				token, err = stamp.CreateResponseWithOpts(certificate, key, crypto.SHA256)
				expect.NoError(t, err)
			})
			at, err := Verify(token, message, roots)
			if c.why != "" {
				expect.Error(t, err, c.why)
			} else if at.Year() != 2000 {
				t.Errorf("stamped at %v: %v", at, err)
			}
		})
	}
}
