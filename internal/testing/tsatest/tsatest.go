// Package tsatest gives each test a real time-stamping authority, `openssl ts`, on loopback.
package tsatest

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

const config = `
[req]
distinguished_name = name
[name]
[issuer]
basicConstraints = critical, CA:true
keyUsage = critical, keyCertSign
[signer]
keyUsage = critical, digitalSignature
extendedKeyUsage = critical, timeStamping
[tsa]
default_tsa = authority
[authority]
serial = serial
signer_cert = signer.pem
signer_key = signer.key
certs = chain.pem
signer_digest = sha256
digests = sha256
ess_cert_id_alg = sha256
default_policy = 2.999.1
`

// Server is an authority whose tokens carry its signer, an intermediate and the root.
type Server struct {
	URL     string
	RootPEM []byte

	t       testing.TB
	folder  string
	stopped atomic.Bool
	// mutex guards the files in folder: the query and the serial number.
	mutex sync.Mutex
}

// Start runs the authority until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{t: t, folder: t.TempDir()}
	expect.NoError(t, s.write("openssl.cnf", []byte(config)))
	s.RootPEM = s.certify("root", "issuer")
	intermediate := s.certify("intermediate", "issuer", "-CA", "root.pem", "-CAkey", "root.key")
	s.certify("signer", "signer", "-CA", "intermediate.pem", "-CAkey", "intermediate.key")
	expect.NoError(t, s.write("chain.pem", slices.Concat(intermediate, s.RootPEM)))
	server := httptest.NewServer(http.HandlerFunc(s.reply))
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

// Stop makes the authority hang up on every request.
func (s *Server) Stop() { s.stopped.Store(true) }

// Resume undoes Stop.
func (s *Server) Resume() { s.stopped.Store(false) }

// certify makes name.key and name.pem, and returns the certificate. extensions names a section of the config.
// issuer is openssl's flags for who signs; without them, the certificate signs itself.
func (s *Server) certify(name, extensions string, issuer ...string) []byte {
	s.t.Helper()
	certificate := s.openssl(append([]string{
		"req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout", name + ".key",
		"-subj", "/CN=" + name, "-extensions", extensions,
	}, issuer...)...)
	if certificate == nil {
		s.t.FailNow()
	}
	expect.NoError(s.t, s.write(name+".pem", certificate))
	return certificate
}

func (s *Server) reply(w http.ResponseWriter, r *http.Request) {
	query, err := io.ReadAll(r.Body)
	if err != nil || s.stopped.Load() {
		panic(http.ErrAbortHandler)
	}
	if r.Method != http.MethodPost || r.Header.Get("Content-Type") != "application/timestamp-query" {
		w.WriteHeader(http.StatusUnsupportedMediaType)
		return
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if err := s.write("query", query); err != nil {
		s.t.Errorf("test server: %v", err)
	}
	w.Header().Set("Content-Type", "application/timestamp-reply")
	_, _ = w.Write(s.openssl("ts", "-reply", "-queryfile", "query"))
}

func (s *Server) write(name string, content []byte) error {
	return os.WriteFile(filepath.Join(s.folder, name), content, 0o600)
}

// openssl returns what the program prints, or marks the test as failed and returns nil.
func (s *Server) openssl(args ...string) []byte {
	var complaint strings.Builder
	command := exec.Command("openssl", args...)
	command.Dir = s.folder
	command.Env = []string{"OPENSSL_CONF=openssl.cnf"}
	command.Stderr = &complaint
	output, err := command.Output()
	if err != nil {
		s.t.Errorf("openssl %s, which `make test` installs: %v: %s", args[0], err, &complaint)
		return nil
	}
	return output
}
