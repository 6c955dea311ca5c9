// Package httpstest gives each test a regulator that takes files over mutual TLS.
package httpstest

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// Server is a running receiver.
type Server struct {
	config regulator.HTTPSConfig
	folder string
}

// Start runs a receiver that follows the protocol, until the test ends.
func Start(t testing.TB) *Server {
	s := &Server{folder: t.TempDir()}
	s.config = Serve(t, s.receive)
	return s
}

// Serve runs any handler behind mutual TLS, until the test ends.
func Serve(t testing.TB, handler http.HandlerFunc) regulator.HTTPSConfig {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	expect.NoError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	expect.NoError(t, err)
	client, err := x509.ParseCertificate(der)
	expect.NoError(t, err)

	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: pool(client)}
	server.StartTLS()
	t.Cleanup(server.Close)
	return regulator.HTTPSConfig{
		URL:         server.URL + "/drop",
		Roots:       pool(server.Certificate()),
		Certificate: tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private},
	}
}

func pool(certificate *x509.Certificate) *x509.CertPool {
	roots := x509.NewCertPool()
	roots.AddCert(certificate)
	return roots
}

// receive keeps a file whose digest is right. It refuses other content under a name that it already has.
func (s *Server) receive(w http.ResponseWriter, r *http.Request) {
	content, err := io.ReadAll(r.Body)
	hash := sha256.Sum256(content)
	digest := "sha-256=:" + base64.StdEncoding.EncodeToString(hash[:]) + ":"
	if err != nil || r.Method != http.MethodPut || r.Header.Get("Content-Digest") != digest {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	name := filepath.Join(s.folder, path.Base(r.URL.Path))
	earlier, err := os.ReadFile(name)
	if err == nil && !bytes.Equal(earlier, content) {
		w.WriteHeader(http.StatusConflict)
		return
	}
	if err := os.WriteFile(name, content, 0o600); err != nil {
		w.WriteHeader(http.StatusInternalServerError)
		return
	}
	_, _ = fmt.Fprintf(w, `{"receiptId":"1","fileSha256":"%x"}`, hash)
}

// Config returns the way to the receiver.
func (s *Server) Config() regulator.HTTPSConfig { return s.config }

// Folder returns where it keeps what it receives.
func (s *Server) Folder() string { return s.folder }
