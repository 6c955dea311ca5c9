package postgres

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestFirstUseByRacingCommandsInAwkwardSurroundings(t *testing.T) {
	t.Parallel()
	home := filepath.Dir(newDir(t))
	relative := `it's "a", $dir\ د ` + strings.Repeat("long", 30)
	awkward := func(cmd *exec.Cmd) {
		cmd.Dir = home
		cmd.Env = append(cmd.Env, "PGDATA=/nowhere", "PGHOST=/nowhere", "PGPORT=1", "PGUSER=other", "PGDATABASE=other",
			"PGSERVICE=missing", "PGOPTIONS=-c default_transaction_read_only=on", "PGCONNECT_TIMEOUT=soon",
			"PGREQUIREAUTH=md5", "PGTZ=Nowhere", "TZ=Asia/Kabul", "LC_ALL=xx_XX.KOI8-R", "TMPDIR=/nowhere")
	}
	commands := []command{startCommand(t, relative, awkward), startCommand(t, relative, awkward), startCommand(t, relative, awkward)}
	url := commands[0].url(t)
	for _, other := range commands[1:] {
		if got := other.url(t); got != url {
			t.Errorf("one command uses %s, another %s", url, got)
		}
		other.finish(t)
	}

	for setting, want := range map[string]string{
		"fsync": "on", "synchronous_commit": "on", "full_page_writes": "on", "data_checksums": "on",
		"server_encoding": "UTF8", "timezone": "UTC", "listen_addresses": "", "is_superuser": "on",
	} {
		if got := query[string](t, url, "SHOW "+setting); got != want {
			t.Errorf("%s is %q, want %q", setting, got, want)
		}
	}
	if got := query[string](t, url, "SELECT datname || datcollate || datctype FROM pg_database WHERE datname = current_database()"); got != "cdrCC" {
		t.Errorf("name and locales are %q", got)
	}
	dir := filepath.Join(home, relative)
	for _, closed := range []string{home, dir, look(t, dir).readPidFile().socketDir} {
		if info, err := os.Stat(closed); err != nil || info.Mode().Perm() != 0o700 {
			t.Errorf("%s is %v, error %v", closed, info, err)
		}
	}
	commands[0].finish(t)
	wantStopped(t, dir)
}

// That is how a lock is left, for a moment or by a kill, under a umask that takes away the owner's right to write.
func TestFirstUseOfALockThatIsReadOnly(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	expect.NoError(t, os.WriteFile(filepath.Join(dir, usersLock), nil, 0o400))
	f, err := createFolder(dir, durable)
	expect.NoError(t, err)
	_, err = f.isLocked(usersLock)
	expect.NoError(t, err, f.root.Close())
}

func TestStartsRaceStops(t *testing.T) {
	t.Parallel()
	const users, rounds = 3, 4
	dir := newCluster(t)
	var group errgroup.Group
	for range users {
		group.Go(func() error {
			for range rounds {
				c, err := Start(t.Context(), dir)
				if err != nil {
					return err
				}
				conn, err := pgx.Connect(t.Context(), c.URL())
				if err == nil {
					_, err = conn.Exec(t.Context(), "INSERT INTO marks VALUES (1)")
				}
				if err := errors.Join(err, c.Close()); err != nil {
					return err
				}
			}
			return nil
		})
	}
	expect.NoError(t, group.Wait())
	wantStopped(t, dir)
	wantMarks(t, hold(t, dir).URL(), users*rounds)
}

func TestUsersLockHeldAroundACommandKeepsTheServer(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	outer, err := look(t, dir).lock(t.Context(), usersLock, shared)
	expect.NoError(t, err)
	// Like flock(1), pass the lock on and end by closing it.
	cmd := startCommand(t, dir, func(cmd *exec.Cmd) { cmd.ExtraFiles = []*os.File{7: outer.file} })
	url := cmd.url(t)
	cmd.finish(t)
	outer.handDown()
	addMark(t, url)

	expect.NoError(t, hold(t, dir).Close())
	wantStopped(t, dir)
}

func TestMovedAndCopiedFolders(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	original := hold(t, dir)
	addMark(t, original.URL())

	// Each copy's pid file names the original's live server.
	for _, flags := range []string{"-R", "-Rp"} {
		copied := newDir(t)
		run(t, "cp", flags, dir, copied)
		run(t, "chmod", "-R", "go+rX", copied)
		c := hold(t, copied)
		addMark(t, c.URL())
		wantMarks(t, c.URL(), 2)
		expect.NoError(t, c.Close())
		wantStopped(t, copied)
		wantMarks(t, original.URL(), 1)
	}

	moved := newDir(t)
	expect.NoError(t, os.Rename(dir, moved))
	wantMarks(t, original.URL(), 1)
	expect.NoError(t, original.Close())
	wantStopped(t, moved)
	wantMarks(t, hold(t, moved).URL(), 1)
}

func TestLogQuotesNoRow(t *testing.T) {
	t.Parallel()
	const number = "93700000001"
	dir := newCluster(t)
	conn := connect(t, hold(t, dir).URL())
	_, err := conn.Exec(t.Context(), "CREATE TABLE numbers (n text PRIMARY KEY); INSERT INTO numbers VALUES ('"+number+"')")
	expect.NoError(t, err)
	_, err = conn.Exec(t.Context(), "INSERT INTO numbers VALUES ($1), ('"+number+"')", number)
	expect.Error(t, err, "duplicate key")
	log, err := os.ReadFile(filepath.Join(dir, logFile))
	expect.NoError(t, err)
	if !strings.Contains(string(log), "duplicate key") || strings.Contains(string(log), number) {
		t.Errorf("the log should have the error and not the number:\n%s", log)
	}
}

func TestFailedStartLeavesNothingRunning(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	for _, test := range []struct{ file, content, want string }{
		{"postgresql.auto.conf", "no_such_setting = 1\n", "no_such_setting"},
		{"PG_VERSION", "99\n", "PostgreSQL 99, which made this cluster"},
		{"PG_VERSION", "", "restore"},
	} {
		path := filepath.Join(dir, dataDir, test.file)
		good, err := os.ReadFile(path)
		expect.NoError(t, err)
		expect.NoError(t, os.WriteFile(path, []byte(test.content), 0o600))
		_, err = Start(t.Context(), dir)
		expect.Error(t, err, test.want)
		expect.NoError(t, os.WriteFile(path, good, 0o600))
		wantStopped(t, dir)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Start(ctx, dir); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
	wantStopped(t, dir)
}

func TestServerStartedByHandIsLeftAlone(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	f := look(t, dir)
	socketDir, err := f.prepareSocketDir()
	expect.NoError(t, err)
	// Below the socket's folder, the server's account can reach the files by name.
	reachable := filepath.Join(socketDir, "by-hand")
	run(t, "cp", "-Rp", dir, reachable)
	t.Cleanup(func() { expect.NoError(t, f.removeSocketDirs()) })
	expect.NoError(t, os.Chmod(reachable, 0o711))
	server := exec.Command(program(t, "postgres"), "-D", filepath.Join(reachable, dataDir), "-h", "", "-k", socketDir)
	server.Dir, server.Env = "/", programEnvironment()
	server.SysProcAttr = as(f.account.credential())
	expect.NoError(t, server.Start())
	defer func() { expect.NoError(t, errors.Join(server.Process.Signal(os.Interrupt), server.Wait())) }()
	byHand := look(t, reachable)
	expect.Eventually(t, "the server", func() bool { return byHand.readPidFile().ready })

	_, err = Start(t.Context(), reachable)
	expect.Error(t, err, "started by hand")
	expect.NoError(t, os.Chmod(reachable, 0o711))
	wantMarks(t, connectionURL(socketDir), 0)
}

func BenchmarkFirstUse(b *testing.B) {
	for b.Loop() {
		expect.NoError(b, hold(b, newDir(b)).Close())
	}
}

func BenchmarkStartAndClose(b *testing.B) {
	dir := newCluster(b)
	for b.Loop() {
		expect.NoError(b, hold(b, dir).Close())
	}
}
