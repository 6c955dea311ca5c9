// Package testserver runs other people's servers for tests.
package testserver

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// Check fails the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("test server: %v", err)
	}
}

// startFolder is read before any test can change folder.
var startFolder, _ = os.Getwd()

// Tool returns a program that a script has built into .tools/bin.
func Tool(t testing.TB, name string) string {
	t.Helper()
	for folder := startFolder; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if path, err := exec.LookPath(filepath.Join(folder, ".tools", "bin", name)); err == nil {
			return path
		}
	}
	t.Fatalf("%s is not in .tools/bin; `make test` builds it", name)
	return ""
}

// FreeAddress returns a loopback address that nothing listens on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	Check(t, err)
	Check(t, listener.Close())
	return listener.Addr().String()
}

// Run starts a server and waits until it listens. It ends with the test, or when stop is called.
func Run(t testing.TB, server *exec.Cmd, address string) (stop func()) {
	t.Helper()
	log, err := os.CreateTemp(t.TempDir(), "log")
	Check(t, err)
	server.Stdout, server.Stderr = log, log
	Check(t, server.Start())
	Check(t, log.Close())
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
			Check(t, conn.Close())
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
