// Package testserver runs other people's servers on loopback, and ends each with its test.
// The packages beside it, such as s3test and kanneltest, call it.
package testserver

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// Root is the repository's folder. It is found before any test can change folder.
var Root = findRoot()

func findRoot() string {
	folder, _ := os.Getwd()
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.work")); err == nil {
			return folder
		}
	}
	return "."
}

// Tool returns a program that a script has built into .tools/bin.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(filepath.Join(Root, ".tools", "bin", name))
	if err != nil {
		t.Fatalf("%s is not in .tools/bin; `make test` builds it", name)
	}
	return path
}

// FreeAddress returns a loopback address that nothing listens on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	expect.NoError(t, err)
	expect.NoError(t, listener.Close())
	return listener.Addr().String()
}

// Run starts a server and waits until it listens. It ends with the test, or when stop is called.
func Run(t testing.TB, server *exec.Cmd, address string) (stop func()) {
	t.Helper()
	log, err := os.CreateTemp(t.TempDir(), "log")
	expect.NoError(t, err)
	server.Stdout, server.Stderr = log, log
	expect.NoError(t, server.Start())
	expect.NoError(t, log.Close())
	ended := make(chan struct{})
	go func() {
		_ = server.Wait() // it ends by being killed
		close(ended)
	}()
	stop = sync.OnceFunc(func() {
		_ = server.Process.Kill()
		<-ended
	})
	t.Cleanup(stop)
	for {
		if conn, err := net.Dial("tcp4", address); err == nil {
			expect.NoError(t, conn.Close())
			return stop
		}
		select {
		case <-ended:
			output, _ := os.ReadFile(log.Name())
			t.Fatalf("%s ended: %s", server.Path, output)
		case <-time.After(10 * time.Millisecond):
		}
	}
}
