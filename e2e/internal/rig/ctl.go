package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
)

// Ctl runs cdrctl on one ledger: a data folder, or a deployment that Env describes.
type Ctl struct {
	T    testing.TB
	Data string
	Env  []string
}

// NewFolder makes the test parallel, and names a data folder that does not exist yet.
func NewFolder(t *testing.T) Ctl {
	t.Parallel()
	return Ctl{T: t, Data: filepath.Join(t.TempDir(), "my ledger")}
}

// WarmFolder returns a data folder whose empty database runs until the test ends, so that no command need start it.
func WarmFolder(t testing.TB) Ctl {
	t.Helper()
	c := Ctl{T: t, Data: filepath.Join(t.TempDir(), "my ledger")}
	NoError(t, os.Mkdir(c.Data, 0o700))
	cluster := Must(pgtest.Start(filepath.Join(c.Data, "postgres")))(t)
	t.Cleanup(func() { NoError(t, cluster.Close()) })
	return c
}

// Command returns cdrctl, not yet started.
func (c Ctl) Command(args ...string) *exec.Cmd {
	if c.Data != "" {
		args = append([]string{"--data", c.Data}, args...)
	}
	return Program("cdrctl", c.Env, args...)
}

// Run fails the test unless cdrctl exits with the given code.
func (c Ctl) Run(code int, args ...string) (stdout, stderr string) {
	c.T.Helper()
	var out, errs strings.Builder
	command := c.Command(args...)
	command.Stdout, command.Stderr = &out, &errs
	err := command.Run()
	if command.ProcessState.ExitCode() != code {
		c.T.Fatalf("cdrctl %v: %v, want exit code %d\n%s%s", args, err, code, &out, &errs)
	}
	return out.String(), errs.String()
}

// JSON returns the lines that a successful command prints with --json.
func (c Ctl) JSON(args ...string) (lines []Object) {
	c.T.Helper()
	stdout, _ := c.Run(0, append(args, "--json")...)
	for line := range strings.Lines(stdout) {
		lines = append(lines, Decode(c.T, []byte(line)))
	}
	return lines
}

// Superuser returns a superuser's connection, and holds the folder's database open until the test ends.
func (c Ctl) Superuser() *pgx.Conn {
	c.T.Helper()
	cluster := c.hold()
	conn := Must(pgx.Connect(c.T.Context(), cluster.URL()))(c.T)
	c.T.Cleanup(func() {
		_ = conn.PgConn().Conn().Close()
		NoError(c.T, cluster.Close())
	})
	return conn
}

// Holding keeps the folder's database open during work, so that each command need not start it.
func (c Ctl) Holding(work func()) {
	c.T.Helper()
	cluster := c.hold()
	defer func() { NoError(c.T, cluster.Close()) }()
	work()
}

func (c Ctl) hold() *postgres.Cluster {
	c.T.Helper()
	return Must(postgres.Start(c.T.Context(), filepath.Join(c.Data, "postgres")))(c.T)
}

// ExpectStopped fails the test if the folder's database runs.
func (c Ctl) ExpectStopped() {
	c.T.Helper()
	for _, pattern := range []string{"postmaster.pid", "*/postmaster.pid"} {
		if running := Must(filepath.Glob(filepath.Join(c.Data, "postgres", pattern)))(c.T); len(running) > 0 {
			c.T.Error("PostgreSQL outlived the command")
		}
	}
}

// AwaitFiles waits until each operator's ended days are all delivered.
func (c Ctl) AwaitFiles() {
	kabul := time.FixedZone("", 270*60)
	anHourAgo := time.Now().Add(-time.Hour).In(kabul)
	lastEnded := anHourAgo.AddDate(0, 0, -1).Format(time.DateOnly)
	Eventually(c.T, "every file is delivered", func() bool {
		time.Sleep(time.Second) // each look starts a program
		for _, status := range c.JSON("status") {
			exported, _ := status["exportedThrough"].(string)
			isBehind := exported < lastEnded || fmt.Sprint(status["undelivered"]) != "0"
			if status["operatorId"] != nil && isBehind {
				return false
			}
		}
		return true
	})
}

// Up starts `cdrctl up` and returns its endpoints.
func (c Ctl) Up(args ...string) (*Process, Object) {
	c.T.Helper()
	path := filepath.Join(c.Data, "endpoints.json")
	stale, _ := os.ReadFile(path) // an earlier run may have left one
	p := Launch(c.T, c.Command(append([]string{"up"}, args...)...))
	var text []byte
	Eventually(c.T, "up is ready", func() bool {
		text, _ = os.ReadFile(path)
		return len(text) > 0 && !bytes.Equal(text, stale)
	})
	return p, Decode(c.T, text)
}

// PIDs reads the log of `cdrctl up`, and returns the id of each process that it started for a function.
func (p *Process) PIDs(function string) (pids []int) {
	p.t.Helper()
	for line := range strings.Lines(p.Log()) {
		if strings.Contains(line, `"msg":"started","function":"`+function+`"`) {
			entry := Decode(p.t, []byte(line))
			var pid int
			Must(fmt.Sscan(fmt.Sprint(entry["pid"]), &pid))(p.t)
			pids = append(pids, pid)
		}
	}
	return pids
}
