package postgres

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestDrillCommandKilledDuringInitdb(t *testing.T) {
	t.Parallel()
	dir := newDir(t)
	cmd := startCommand(t, dir)
	expect.Eventually(t, "initdb", func() bool { return exists(dir, unfinishedDir, "PG_VERSION") || exists(dir, dataDir) })
	cmd.kill(t, syscall.SIGKILL)
	c := hold(t, dir)
	if got := query[string](t, c.URL(), "SELECT current_database()"); got != database {
		t.Errorf("connected to %s", got)
	}
	expect.NoError(t, c.Close())
	wantStopped(t, dir)
}

func TestDrillCommandKilledWhileStartingOrStopping(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	marks := 0
	recovers := func() {
		c := hold(t, dir)
		wantMarks(t, c.URL(), marks)
		expect.NoError(t, c.Close())
		wantStopped(t, dir)
	}
	for _, delay := range []time.Duration{0, 5 * time.Millisecond, 25 * time.Millisecond} {
		starting := startCommand(t, dir)
		expect.Eventually(t, "the server", func() bool { return exists(dir, pidFile) })
		time.Sleep(delay)
		starting.kill(t, syscall.SIGKILL)
		recovers()

		stopping := startCommand(t, dir)
		addMark(t, stopping.url(t))
		marks++
		expect.NoError(t, stopping.input.Close())
		time.Sleep(delay)
		stopping.kill(t, syscall.SIGKILL)
		recovers()
	}
}

func TestInterruptedCommandSparesASharedServerAndLeavesNoneBehind(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	first := startCommand(t, dir)
	conn := connect(t, first.url(t))
	second := startCommand(t, dir)
	second.url(t)

	first.kill(t, syscall.SIGINT)
	time.Sleep(watchdogDelay * 3 / 2)
	expect.NoError(t, conn.Ping(t.Context()))

	second.kill(t, syscall.SIGKILL)
	f := look(t, dir)
	expect.Eventually(t, "the watchdog", func() bool {
		sockets, _, err := f.socketDirs()
		return err == nil && len(sockets) == 0
	})
	wantStopped(t, dir)
}

func TestDrillServerKilled(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	first := hold(t, dir)
	addMark(t, first.URL())
	f := look(t, dir)

	// A child that is busy outlives the main process.
	busy := connect(t, first.URL()).PgConn().Exec(t.Context(), `DO $$ BEGIN
		PERFORM pg_advisory_lock(1);
		WHILE clock_timestamp() < statement_timestamp() + '0.5 s' LOOP END LOOP;
	END $$`)
	expect.Eventually(t, "the statement", func() bool {
		return query[bool](t, first.URL(), "SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory')")
	})
	killed := f.readPidFile()
	expect.NoError(t, syscall.Kill(killed.pid, syscall.SIGKILL))
	<-first.folder.exited

	// Its pid is given to a stranger.
	stranger := exec.Command("cat")
	stranger.SysProcAttr = as(f.account.credential())
	input, err := stranger.StdinPipe()
	expect.NoError(t, err)
	expect.NoError(t, stranger.Start())
	for _, path := range []string{filepath.Join(dir, pidFile), socketPath(killed.socketDir, port) + ".lock"} {
		content, err := os.ReadFile(path)
		expect.NoError(t, err)
		_, rest, _ := strings.Cut(string(content), "\n")
		expect.NoError(t, os.WriteFile(path, fmt.Appendf(nil, "%d\n%s", stranger.Process.Pid, rest), 0o600))
	}
	expect.NoError(t, first.Close())
	_ = busy.Close() // its outcome is of no interest

	second := hold(t, dir)
	wantMarks(t, second.URL(), 1)
	expect.NoError(t, second.Close())
	wantStopped(t, dir)
	expect.NoError(t, input.Close())
	expect.NoError(t, stranger.Wait()) // it met no signal
}

func TestDrillKilledServerThatNoOneReaps(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	parent := startCommand(t, dir)
	url := parent.url(t)
	addMark(t, url)
	expect.NoError(t, parent.Process.Signal(syscall.SIGSTOP))
	var status syscall.WaitStatus
	_, err := syscall.Wait4(parent.Process.Pid, &status, syscall.WUNTRACED, nil)
	expect.NoError(t, err)
	expect.NoError(t, syscall.Kill(look(t, dir).readPidFile().pid, syscall.SIGKILL))

	c := hold(t, dir)
	wantMarks(t, url, 1) // the earlier user's URL works again
	expect.NoError(t, c.Close())
	expect.NoError(t, parent.Process.Signal(syscall.SIGCONT))
	parent.finish(t)
	wantStopped(t, dir)
}
