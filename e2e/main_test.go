// Package e2e tests the built programs, as their users run them.
package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// bin holds the programs, built once.
var bin string

func TestMain(m *testing.M) {
	bin = must(os.MkdirTemp("", "cdr-bin-"))
	// The test cache sees files that are opened, but not what another process builds.
	for _, folder := range []string{"../cmd", "../functions", "../internal", "../migrations", "../shared"} {
		check(filepath.WalkDir(folder, func(path string, _ os.DirEntry, err error) error {
			if err == nil {
				_, err = os.Stat(path)
			}
			return err
		}))
	}
	build := exec.Command("go", "build", "-o", bin+"/", "./cmd/...", "./functions/...")
	build.Dir, build.Stderr = "..", os.Stderr
	check(build.Run())
	defer func() { check(os.RemoveAll(bin)) }()
	m.Run()
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// program returns a command that sees no setting but those given.
func program(name string, env []string, args ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(bin, name), args...)
	command.Env = append([]string{"PATH=" + os.Getenv("PATH"), "CDR_POSTGRES_BIN=" + os.Getenv("CDR_POSTGRES_BIN")}, env...)
	return command
}

// ctl runs cdrctl on one ledger: a data folder, or a deployment that env describes.
type ctl struct {
	t    testing.TB
	data string
	env  []string
}

func newFolder(t *testing.T) ctl {
	t.Parallel()
	return ctl{t: t, data: filepath.Join(t.TempDir(), "my ledger")}
}

func (c ctl) command(args ...string) *exec.Cmd {
	if c.data != "" {
		args = append([]string{"--data", c.data}, args...)
	}
	return program("cdrctl", c.env, args...)
}

// run fails the test unless cdrctl exits with the given code.
func (c ctl) run(code int, args ...string) (stdout, stderr string) {
	c.t.Helper()
	var out, errs strings.Builder
	command := c.command(args...)
	command.Stdout, command.Stderr = &out, &errs
	if err := command.Run(); command.ProcessState.ExitCode() != code {
		c.t.Fatalf("cdrctl %v: %v, want exit code %d\n%s%s", args, err, code, &out, &errs)
	}
	return out.String(), errs.String()
}

type object = map[string]any

// json returns the lines that a successful command prints with --json.
func (c ctl) json(args ...string) (lines []object) {
	c.t.Helper()
	stdout, _ := c.run(0, append(args, "--json")...)
	for line := range strings.Lines(stdout) {
		lines = append(lines, decode([]byte(line)))
	}
	return lines
}

func decode(text []byte) (value object) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	check(decoder.Decode(&value))
	return value
}

// expectMembers compares members by their text.
func expectMembers(t testing.TB, got, want object) {
	t.Helper()
	for name, value := range want {
		if fmt.Sprint(got[name]) != fmt.Sprint(value) {
			t.Errorf("%s is %v, want %v", name, got[name], value)
		}
	}
}

func expectText(t testing.TB, got string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(got, phrase) {
			t.Errorf("want %q in:\n%s", phrase, got)
		}
	}
}

func writeFile(t testing.TB, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// eventually waits for what another process does. The limit only ends a test that hangs.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for limit := time.Now().Add(2 * time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
