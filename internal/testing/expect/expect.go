// Package expect holds the checks that tests of any package share.
package expect

import (
	"errors"
	"strings"
	"testing"
	"time"
)

// Must returns value, and panics on an error: that fails the test with its place.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// NoError ends the test on any error.
func NoError(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// Error fails the test unless there is an error, with each of the phrases.
func Error(t testing.TB, err error, phrases ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("got no error, want one with %q", phrases)
		return
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("got error %v, want one with %q", err, phrase)
		}
	}
}

// Eventually waits for what happens elsewhere, and asks less often as time passes.
// The limit only ends a test that hangs.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	started := time.Now()
	for !done() {
		waited := time.Since(started)
		if waited > 2*time.Minute {
			t.Fatalf("gave up waiting for this: %s", what)
		}
		time.Sleep(min(time.Millisecond+waited/50, 50*time.Millisecond))
	}
}
