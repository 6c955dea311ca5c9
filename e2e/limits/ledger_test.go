package limits

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// ctl runs cdrctl.
type ctl struct {
	t     *testing.T
	env   []string
	data  string // the data folder, if any
	stdin io.Reader
}

// newLedger returns a data folder whose database is outside it, so that no peak is PostgreSQL's.
func newLedger(t *testing.T) ledger {
	url := newDatabase(t)
	return ledger{ctl{t: t, env: []string{"CDR_DATABASE_URL=" + url}, data: filepath.Join(t.TempDir(), "ledger")}, url}
}

type ledger struct {
	ctl
	databaseURL string
}

func (c ctl) path(name string) string { return filepath.Join(c.data, name) }

func (c ctl) command(args ...string) capped {
	if c.data != "" {
		args = append(args, "--data", c.data)
	}
	return program(c.t, c.env, "cdrctl", args...)
}

// ends keeps the start and the end of output of any size.
type ends struct{ start, end []byte }

func (e *ends) Write(p []byte) (int, error) {
	const kept = 64 * KiB
	n := min(len(p), kept-len(e.start))
	e.start, e.end = append(e.start, p[:n]...), append(e.end, p[n:]...)
	e.end = e.end[max(0, len(e.end)-kept):]
	return len(p), nil
}

// run fails the test unless cdrctl stays under the cap, exits with the given code and says each phrase.
func (c ctl) run(code int, args []string, phrases ...string) string {
	c.t.Helper()
	command, output := c.command(args...), new(ends)
	command.Stdin, command.Stdout, command.Stderr = c.stdin, output, output
	err := command.Run()
	said := string(output.start) + string(output.end)
	if command.expectUnderCap(c.t); command.ProcessState.ExitCode() != code {
		c.t.Fatalf("%v, want exit code %d\n%.2000s", err, code, said)
	}
	ExpectText(c.t, said, phrases...)
	return said
}

func args(words ...string) []string { return words }

func (l ledger) count(from string) int {
	conn := Must(pgx.Connect(l.t.Context(), l.databaseURL))(l.t)
	defer func() { NoError(l.t, conn.Close(l.t.Context())) }()
	return int(Count(l.t, conn, from))
}

func (l ledger) expectCount(from string, want int) {
	l.t.Helper()
	if got := l.count(from); got != want {
		l.t.Errorf("%d of %s, want %d", got, from, want)
	}
}

func (l ledger) loadPrices() {
	l.run(0, args("ingest", "--tariffs", file(l.t, "tariffs.csv", text(traffic.Tariffs)), "--accounts", file(l.t, "accounts.csv", text(traffic.Accounts))))
}

// server is a program that runs until its test ends, and must then have stayed under the cap.
type server struct {
	logFile string
	ended   chan struct{}
}

func launch(t *testing.T, command capped) server {
	log := Must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	command.Stderr = log
	NoError(t, command.Start())
	NoError(t, log.Close())
	s := server{log.Name(), make(chan struct{})}
	var err error
	go func() {
		defer close(s.ended)
		err = command.Wait()
	}()
	t.Cleanup(func() {
		_ = command.Process.Signal(syscall.SIGTERM) // it may have died
		<-s.ended
		if command.expectUnderCap(t); err != nil || strings.Contains(s.log(t), "fatal error") {
			t.Errorf("%v:\n%.3000s", err, s.log(t))
		}
	})
	return s
}

func (s server) log(t testing.TB) string { return string(Must(os.ReadFile(s.logFile))(t)) }

// await waits for as long as the server lives. The limit only ends a test that hangs.
func (s server) await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for limit := time.After(10 * time.Minute); !done(); {
		select {
		case <-s.ended:
			t.Fatalf("it died before %s", what)
		case <-limit:
			t.Fatalf("gave up waiting until %s", what)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

var listening = regexp.MustCompile(`"address":"([^"]+)"`)

// start runs a function on a ledger that exists, and returns its URL.
func (l ledger) start(f catalog.Function, env ...string) (server, string) {
	s := launch(l.t, program(l.t, append([]string{
		"CDR_HOST=127.0.0.1", "PORT=0", "CDR_DATABASE_URL=" + l.databaseURL, "CDR_KEYS_DIR=" + l.path("keys"), "CDR_TRANSIT=file", "CDR_SIGNER=file",
		"CDR_OBJECTS_URL=file://" + l.path("objects"), "CDR_ARCHIVE_URL=file://" + l.path("archive"),
	}, env...), f.Name))
	s.await(l.t, f.Name+" listens", func() bool { return listening.MatchString(s.log(l.t)) })
	return s, "http://" + listening.FindStringSubmatch(s.log(l.t))[1]
}

// receipt returns the nth of a test's receipts. Members are given as name and value in turn.
func receipt(n int, at time.Time, members ...any) string {
	return traffic.New(n, at).With(members...).String()
}

// padded returns a JSON object that a member of no meaning brings to the given size.
func padded(object string, size int) string {
	const member = `,"padding":""`
	return fmt.Sprintf(`%s,"padding":"%s"}`, object[:len(object)-1], strings.Repeat("x", size-len(object)-len(member)))
}

func decode[T any](t testing.TB, text string) (value T) {
	NoError(t, json.Unmarshal([]byte(text), &value))
	return value
}
