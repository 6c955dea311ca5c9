// Package witnesstest gives each test a real witness, transparency-dev's omniwitness, on loopback.
package witnesstest

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	formats "github.com/transparency-dev/formats/note"
	"golang.org/x/mod/sumdb/note"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
)

// Server is a witness that knows one log of ours, and has seen nothing of it.
type Server struct {
	URL string
	// Vkey is its cosignature/v1 key, whose name no other Server has.
	Vkey string

	t               testing.TB
	address, folder string
	stop            func()
}

// Start runs the witness until the test ends.
func Start(t testing.TB, logVkey, origin string) *Server {
	t.Helper()
	skey, plain, err := note.GenerateKey(rand.Reader, "witness.test/"+rand.Text()[:8])
	expect.NoError(t, err)
	vkey, err := formats.VKeyToCosignatureV1(plain)
	expect.NoError(t, err)
	address := testserver.FreeAddress(t)
	s := &Server{URL: "http://" + address, Vkey: vkey, t: t, address: address, folder: t.TempDir()}
	logs := fmt.Sprintf("Logs:\n  - Origin: %q\n    PublicKey: %q\n", origin, logVkey)
	for name, content := range map[string]string{"key": skey, "logs.yaml": logs} {
		expect.NoError(t, os.WriteFile(filepath.Join(s.folder, name), []byte(content), 0o600))
	}
	s.Resume()
	return s
}

// Stop kills the witness.
func (s *Server) Stop() { s.stop() }

// Resume starts a stopped witness at the same URL. It remembers what it has cosigned.
func (s *Server) Resume() {
	s.t.Helper()
	// It calls no one unless given a distributor, a bastion or a list of logs to fetch.
	server := exec.Command(testserver.Tool(s.t, "omniwitness"), "--listen", s.address, "--metrics_listen=",
		"--private_key_path", "key", "--additional_logs", "logs.yaml", "--db_file", filepath.Join(s.folder, "witness.db"))
	server.Dir = s.folder
	server.Env = []string{} // nil would give it our environment
	s.stop = testserver.Run(s.t, server, s.address)
}
