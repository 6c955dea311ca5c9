package postgres

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// commandVariable makes the test binary act as a command on the folder it names.
const commandVariable = "CDR_TEST_COMMAND"

var templateParent string

func TestMain(m *testing.M) {
	var err error
	if dir := os.Getenv(commandVariable); dir != "" {
		err = actAsCommand(dir)
	} else if templateParent, err = os.MkdirTemp("", "template-"); err == nil {
		m.Run()
		err = os.RemoveAll(templateParent)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// actAsCommand prints the cluster's URL, and holds it until its input ends.
func actAsCommand(dir string) error {
	syscall.Umask(0o277) // the least helpful one
	c, err := Start(context.Background(), dir)
	if err != nil {
		return err
	}
	conn, err := pgx.Connect(context.Background(), c.URL())
	if err == nil {
		_, err = conn.Exec(context.Background(), "CREATE TEMPORARY TABLE writable ()")
	}
	if err == nil {
		fmt.Println(c.URL())
		_, err = io.Copy(io.Discard, os.Stdin)
	}
	return errors.Join(err, c.Close())
}

// command is another process that uses a cluster.
type command struct {
	*exec.Cmd
	input  io.Closer
	output *bufio.Reader
}

func startCommand(t *testing.T, dir string, adjust ...func(*exec.Cmd)) command {
	t.Helper()
	self, err := os.Executable()
	expect.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self)
	cmd.Env = append(os.Environ(), commandVariable+"="+dir)
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	for _, change := range adjust {
		change(cmd)
	}
	input, err := cmd.StdinPipe()
	expect.NoError(t, err)
	output, err := cmd.StdoutPipe()
	expect.NoError(t, err)
	expect.NoError(t, cmd.Start())
	return command{cmd, input, bufio.NewReader(output)}
}

func (c command) url(t *testing.T) string {
	t.Helper()
	line, err := c.output.ReadString('\n')
	expect.NoError(t, err)
	return strings.TrimSpace(line)
}

func (c command) finish(t *testing.T) {
	t.Helper()
	expect.NoError(t, c.input.Close())
	expect.NoError(t, c.Wait())
}

// kill signals the command's whole group, as a terminal does, and returns once
// no process holds its output open.
func (c command) kill(t *testing.T, signal syscall.Signal) {
	t.Helper()
	_ = syscall.Kill(-c.Process.Pid, signal) // it may have finished
	_, err := io.Copy(io.Discard, c.output)
	expect.NoError(t, err)
	_ = c.Wait() // reports the signal
}

// template is a stopped cluster with an empty table, made once to save time.
var template = sync.OnceValues(func() (string, error) {
	ctx, dir := context.Background(), filepath.Join(templateParent, "postgres")
	c, err := Start(ctx, dir)
	if err != nil {
		return "", err
	}
	conn, err := pgx.Connect(ctx, c.URL())
	if err == nil {
		_, err = conn.Exec(ctx, "CREATE TABLE marks (n int)")
	}
	return dir, errors.Join(err, c.Close())
})

// newDir returns a place for a cluster below a folder that is closed to others.
func newDir(t testing.TB) string {
	t.Helper()
	home := t.TempDir()
	expect.NoError(t, os.Chmod(home, 0o700))
	return filepath.Join(home, "postgres")
}

func newCluster(t testing.TB) string {
	t.Helper()
	original, err := template()
	expect.NoError(t, err)
	dir := newDir(t)
	run(t, "cp", "-Rp", original, dir)
	return dir
}

func hold(t testing.TB, dir string) *Cluster {
	t.Helper()
	c, err := Start(t.Context(), dir)
	expect.NoError(t, err)
	t.Cleanup(func() { expect.NoError(t, c.Close()) })
	return c
}

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	expect.NoError(t, err)
	t.Cleanup(func() { _ = conn.PgConn().Conn().Close() })
	return conn
}

func query[T any](t *testing.T, url, sql string) (value T) {
	t.Helper()
	conn := connect(t, url)
	expect.NoError(t, conn.QueryRow(t.Context(), sql).Scan(&value))
	expect.NoError(t, conn.Close(t.Context()))
	return value
}

func addMark(t *testing.T, url string) {
	t.Helper()
	query[int](t, url, "INSERT INTO marks VALUES (1) RETURNING n")
}

func wantMarks(t *testing.T, url string, want int) {
	t.Helper()
	if got := query[int](t, url, "SELECT count(*) FROM marks"); got != want {
		t.Fatalf("the database has %d rows, want %d", got, want)
	}
}

func look(t *testing.T, dir string) *folder {
	t.Helper()
	f, err := openFolder(dir, durable)
	expect.NoError(t, err)
	t.Cleanup(func() { expect.NoError(t, f.root.Close()) })
	return f
}

// wantStopped checks that nothing is left of a server, and that it ended cleanly.
func wantStopped(t *testing.T, dir string) {
	t.Helper()
	f := look(t, dir)
	running, err := f.isLocked(serverLock)
	expect.NoError(t, err)
	sockets, _, err := f.socketDirs()
	expect.NoError(t, err)
	control := run(t, program(t, "pg_controldata"), filepath.Join(dir, dataDir))
	if running || len(sockets) > 0 || f.readPidFile().pid != 0 || !strings.Contains(control, " shut down\n") {
		t.Fatalf("running: %t, sockets: %q, pid file: %+v\n%s", running, sockets, f.readPidFile(), control)
	}
}

func program(t *testing.T, name string) string {
	t.Helper()
	bin, err := findInstallation(anyMajor)
	expect.NoError(t, err)
	server, err := filepath.EvalSymlinks(filepath.Join(bin.dir, "postgres"))
	expect.NoError(t, err)
	return filepath.Join(filepath.Dir(server), name)
}

func run(t testing.TB, name string, args ...string) string {
	t.Helper()
	cmd := exec.Command(name, args...)
	cmd.Env = programEnvironment()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", name, err, out)
	}
	return string(out)
}

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}
