// Package hsmtest gives each test a SoftHSM token of its own. Tests that use it
// may run in parallel.
package hsmtest

import (
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// Token is an initialised token without keys.
type Token struct {
	t      testing.TB
	config keys.HSMConfig
	env    []string

	// The token's folder is moved between these two paths. SoftHSM sees it only at present.
	present, away string
}

// Start makes a token, which this process sees at once and children see through
// [Token.Env]. It is removed when the test ends.
func Start(t testing.TB) *Token {
	t.Helper()
	cfg := keys.HSMConfig{Module: module(t), TokenLabel: "cdr-" + rand.Text(), PIN: rand.Text()}
	shared := joinStore(t)

	// The token is made in a store of its own, so that no other test sees half a token.
	own := newStore(t, filepath.Join(string(shared), cfg.TokenLabel))
	initialise := exec.CommandContext(t.Context(), "softhsm2-util", "--module", cfg.Module,
		"--init-token", "--free", "--label", cfg.TokenLabel, "--pin", cfg.PIN, "--so-pin", rand.Text())
	initialise.Env = append(os.Environ(), own.env())
	if output, err := initialise.CombinedOutput(); err != nil {
		t.Fatalf("softhsm2-util: %v: %s; run scripts/need-softhsm.sh", err, output)
	}
	made, err := os.ReadDir(own.tokens())
	expect.NoError(t, err)

	token := &Token{
		t: t, config: cfg, env: []string{shared.env()},
		present: filepath.Join(shared.tokens(), made[0].Name()), away: filepath.Join(own.tokens(), made[0].Name()),
	}
	token.Resume()
	t.Cleanup(func() {
		if _, err := os.Stat(token.present); err == nil {
			token.Stop()
		}
	})
	return token
}

// Config returns the way to the token.
func (k *Token) Config() keys.HSMConfig { return k.config }

// Env returns what a child process needs in its environment to see the token.
func (k *Token) Env() []string { return k.env }

// Folder returns where SoftHSM keeps the token's files while it is not stopped.
func (k *Token) Folder() string { return k.present }

// Stop takes the token away from every process, open sessions included.
func (k *Token) Stop() {
	k.t.Helper()
	expect.NoError(k.t, os.Rename(k.present, k.away))
}

// Resume brings the token back, with its keys.
func (k *Token) Resume() {
	k.t.Helper()
	expect.NoError(k.t, os.Rename(k.away, k.present))
}

// module returns the path of SoftHSM's library.
func module(t testing.TB) string {
	t.Helper()
	for _, prefix := range []string{
		"/usr/lib", "/usr/lib64", "/usr/local/lib", "/opt/homebrew/lib", "/home/linuxbrew/.linuxbrew/lib",
	} {
		path := filepath.Join(prefix, "softhsm", "libsofthsm2.so")
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	t.Fatal("no SoftHSM to test with: run scripts/need-softhsm.sh")
	return ""
}
