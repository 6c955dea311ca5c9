// Package settings reads the environment and secret files, and builds what
// they describe. It names every mistake at once, and waits for no server.
// The functions and cdrctl call it.
package settings

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
)

const (
	maxFileSize       = 1 << 20
	defaultSecretsDir = "/var/openfaas/secrets"
)

// Env is the settings of a process. Its methods note what is wrong and go on, so
// that [Env.Err] can name every mistake at once. Call Err before using what they
// returned. None of them waits for a server. Call them from one goroutine.
type Env struct {
	// Defaults stand in for settings that are not given.
	Defaults map[Name]string

	read     map[Name]bool
	problems []error

	mu      sync.Mutex // guards closers, which a Lazy may add to
	closers []func()
}

// Err returns everything that was found wrong. It quotes no value.
func (e *Env) Err() error { return errors.Join(e.problems...) }

// Read returns the settings that were asked for, given or not.
func (e *Env) Read() []Name { return slices.Sorted(maps.Keys(e.read)) }

// Close closes the connections that were made.
func (e *Env) Close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, closer := range slices.Backward(e.closers) {
		closer()
	}
	e.closers = nil
}

func (e *Env) onClose(closer func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closers = append(e.closers, closer)
}

// Fail notes what is wrong with a setting, unless err is nil.
func (e *Env) Fail(name Name, err error) {
	if err == nil {
		return
	}
	err = fmt.Errorf("%s: %w", name, err)
	if !slices.ContainsFunc(e.problems, func(known error) bool { return known.Error() == err.Error() }) {
		e.problems = append(e.problems, err)
	}
}

// Get returns a setting, or "". It is the variable NAME; else the content of
// the file that NAME_FILE names; else that of a file in the secrets folder.
func (e *Env) Get(name Name) string {
	if e.read == nil {
		e.read = map[Name]bool{}
	}
	e.read[name] = true
	value := os.Getenv(string(name))
	path := os.Getenv(string(name) + "_FILE")
	switch {
	case value != "" && path != "":
		e.Fail(name, fmt.Errorf("%s_FILE is set too; keep one", name))
	case path != "":
		var err error
		value, err = readFile(path)
		e.Fail(name+"_FILE", err)
	case value == "":
		var err error
		value, err = readFile(secretPath(name))
		if !errors.Is(err, fs.ErrNotExist) {
			e.Fail(name, err)
		}
	}
	return cmp.Or(value, e.Defaults[name])
}

// secretPath returns a setting's file in the secrets folder: CDR_SFTP_KEY is in cdr-sftp-key.
func secretPath(name Name) string {
	folder := cmp.Or(os.Getenv(string(secretsDir)), defaultSecretsDir)
	file := strings.ReplaceAll(strings.ToLower(string(name)), "_", "-")
	return filepath.Join(folder, file)
}

func readFile(path string) (string, error) {
	content, err := safefile.ReadWhole(path, maxFileSize)
	return strings.TrimSpace(string(content)), err
}

// Require is [Env.Get] for a setting that must be given.
func (e *Env) Require(name Name, what string) string {
	value := e.Get(name)
	if value == "" {
		e.Fail(name, fmt.Errorf("not set; give %s", what))
	}
	return value
}

// OneOf returns a setting that is one of the choices; by default the first.
func (e *Env) OneOf(name Name, choices ...string) string {
	value := cmp.Or(e.Get(name), choices[0])
	if !slices.Contains(choices, value) {
		e.Fail(name, fmt.Errorf("must be one of %s", strings.Join(choices, ", ")))
	}
	return value
}

// Int returns a whole number from least to most.
func (e *Env) Int(name Name, byDefault, least, most int) int {
	n, err := strconv.Atoi(cmp.Or(e.Get(name), strconv.Itoa(byDefault)))
	if err != nil || n < least || n > most {
		e.Fail(name, fmt.Errorf("must be a whole number from %d to %d", least, most))
	}
	return n
}

// Duration returns a time above zero.
func (e *Env) Duration(name Name, byDefault time.Duration) time.Duration {
	d, err := time.ParseDuration(cmp.Or(e.Get(name), byDefault.String()))
	if err != nil || d <= 0 {
		e.Fail(name, errors.New("must be a time such as 300s or 5m"))
	}
	return d
}

// URL returns a URL with one of the schemes, or nil if it is wrong or not given.
func (e *Env) URL(name Name, schemes ...string) *url.URL {
	text := e.Get(name)
	if text == "" {
		return nil
	}
	parsed, err := url.Parse(text)
	// A file URL has no host, and any other must have one.
	if err != nil || !slices.Contains(schemes, parsed.Scheme) || (parsed.Host == "") != (parsed.Scheme == "file") {
		e.Fail(name, fmt.Errorf("must be a URL that starts with %s://", strings.Join(schemes, ":// or ")))
		return nil
	}
	return parsed
}

// authorities returns the certificates in a setting, or nil if it is not given.
func (e *Env) authorities(name Name) *x509.CertPool {
	text := e.Get(name)
	if text == "" {
		return nil
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(text)) {
		e.Fail(name, fmt.Errorf("holds no PEM certificate; to name a file, set %s_FILE", name))
	}
	return pool
}

// Lazy is something that cannot be made without a server. It is made at its first
// use and kept; after a failure, the next use tries again. So a function starts
// while a server is away, and recovers without a restart.
type Lazy[T any] func(context.Context) (T, error)

// Once returns a [Lazy] that is safe for concurrent use.
func Once[T any](build func(context.Context) (T, error)) Lazy[T] {
	var mu sync.Mutex
	var value T
	var built bool
	return func(ctx context.Context) (_ T, err error) {
		mu.Lock()
		defer mu.Unlock()
		if !built {
			value, err = build(ctx)
			built = err == nil
		}
		return value, err
	}
}
