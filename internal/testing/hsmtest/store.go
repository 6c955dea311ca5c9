package hsmtest

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

const confVariable = "SOFTHSM2_CONF"

// store is a folder with SoftHSM's settings and tokens.
type store string

func (s store) tokens() string { return filepath.Join(string(s), "tokens") }
func (s store) conf() string   { return filepath.Join(string(s), "softhsm2.conf") }
func (s store) env() string    { return confVariable + "=" + s.conf() }

func newStore(t testing.TB, folder string) store {
	t.Helper()
	s := store(folder)
	expect.NoError(t, os.MkdirAll(s.tokens(), 0o700))
	expect.NoError(t, os.WriteFile(s.conf(), []byte("directories.tokendir = "+s.tokens()+"\nlog.level = ERROR\n"), 0o600))
	return s
}

// process holds the store that all running tests share, since SoftHSM reads only one store in a process.
var process struct {
	sync.Mutex
	store store
	users int
}

// joinStore returns the process's store, which lasts until its last test ends.
//
//nolint:usetesting // the folder and the variable outlive the test that makes them
func joinStore(t testing.TB) store {
	t.Helper()
	process.Lock()
	defer process.Unlock()
	if process.users == 0 {
		folder, err := os.MkdirTemp("", "softhsm")
		expect.NoError(t, err)
		process.store = newStore(t, folder)
		// Never unset, so that a late call cannot reach the machine's own tokens.
		expect.NoError(t, os.Setenv(confVariable, process.store.conf()))
	}
	process.users++
	t.Cleanup(func() {
		process.Lock()
		defer process.Unlock()
		process.users--
		if process.users == 0 {
			expect.NoError(t, os.RemoveAll(string(process.store)))
		}
	})
	return process.store
}
