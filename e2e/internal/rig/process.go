package rig

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// Process is a running program.
type Process struct {
	t       testing.TB
	Command *exec.Cmd
	logFile string
	URL     string // of a function
}

// Launch starts a program, which is stopped when the test ends. A failed test shows the end of its log.
func Launch(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	log := Must(os.CreateTemp(t.TempDir(), "log"))(t)
	command.Stderr = log
	NoError(t, command.Start())
	NoError(t, log.Close())
	p := &Process{t: t, Command: command, logFile: log.Name()}
	t.Cleanup(func() {
		if command.ProcessState == nil {
			p.Stop()
		}
		if t.Failed() {
			log := p.Log()
			t.Logf("%s:\n%s", filepath.Base(command.Path), log[max(0, len(log)-3000):])
		}
	})
	return p
}

// Log returns all that the program has written to stderr.
func (p *Process) Log() string {
	p.t.Helper()
	return string(Must(os.ReadFile(p.logFile))(p.t))
}

// Stop sends SIGTERM, and fails the test unless the program then exits with 0.
func (p *Process) Stop() {
	p.t.Helper()
	NoError(p.t, p.Command.Process.Signal(syscall.SIGTERM))
	if err := p.Command.Wait(); err != nil {
		p.t.Errorf("%s did not stop cleanly: %v", p.Command.Path, err)
	}
}

// Kill sends SIGKILL, and waits for the end.
func (p *Process) Kill() {
	p.t.Helper()
	NoError(p.t, p.Command.Process.Kill())
	_ = p.Command.Wait() // reports the kill
}

// Await returns what a pattern's group matches, once the program has logged it.
func (p *Process) Await(pattern string) string {
	var found []string
	wanted := regexp.MustCompile(pattern)
	Eventually(p.t, "the log has "+pattern, func() bool {
		found = wanted.FindStringSubmatch(p.Log())
		return found != nil
	})
	return found[1]
}

// Address returns where a function listens, once it does.
func (p *Process) Address() string { return p.Await(`"address":"([^"]+)"`) }

// Metrics returns the page that Prometheus would scrape.
func (p *Process) Metrics() string {
	p.t.Helper()
	_, text := Call(p.t, http.MethodGet, p.URL+"/metrics", "")
	return text
}

// Metric returns the value of a series, or -1 if it is absent.
func (p *Process) Metric(series string) float64 {
	p.t.Helper()
	for line := range strings.Lines(p.Metrics()) {
		if value, found := strings.CutPrefix(line, series+" "); found {
			return Must(strconv.ParseFloat(strings.TrimSpace(value), 64))(p.t)
		}
	}
	return -1
}
