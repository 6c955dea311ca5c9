// Package expect holds the checks that tests of any package share.
package expect

import (
	"errors"
	"strings"
	"testing"
	"time"
)

// Test is the part of a test that [Must] and [NoError] need. A testing.TB has it, and so has a rapid.T.
type Test interface {
	Helper()
	Fatal(args ...any)
}

// Must takes a call's two results. The function that it returns gives the value, or ends the test on an error:
//
//	text := expect.Must(os.ReadFile(path))(t)
//
// The test comes last because Go cannot pass two results beside another argument.
// In a goroutine that the test started, an error fails the test and ends only that goroutine,
// so whatever waits for the goroutine must be told by a deferred call.
func Must[T any](value T, err error) func(Test) T {
	return func(t Test) T {
		if err != nil {
			t.Helper()
			t.Fatal(err)
		}
		return value
	}
}

// NoError ends the test on any error.
func NoError(t Test, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// OrPanic is [Must] for where no test runs, such as TestMain. An error ends the whole package's run.
func OrPanic[T any](value T, err error) T {
	PanicOn(err)
	return value
}

// PanicOn is [OrPanic] for a call that returns only an error.
func PanicOn(err error) {
	if err != nil {
		panic(err)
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
