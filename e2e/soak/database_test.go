//go:build linux

package soak

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/clocktest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
)

// The states of the database's disk, as in testdata/machine.c.
const (
	roomy    = iota
	noGrowth // no file can grow
	noWrites // nothing can be written, as on a full file system that copies on write
)

// database is a PostgreSQL server with a clock and a disk of its own.
type database struct {
	t                     *testing.T
	folder                string
	offset, disk, refused *atomic.Int64

	cluster *postgres.Cluster // nil while it is down
	socket  atomic.Pointer[string]
	conn    *pgx.Conn // the test's own, made when it is needed
}

func newDatabase(t *testing.T) *database {
	d := &database{t: t, folder: t.TempDir()}
	NoError(t, pgtest.Seed(d.folder))
	d.start()
	t.Cleanup(func() { d.stop(syscall.SIGINT) })
	Must(d.admin().Exec(t.Context(), "ALTER SYSTEM SET max_connections = 400"))(t)
	programs := ask[string](d, "SELECT setting FROM pg_config WHERE name = 'BINDIR'")
	d.stop(syscall.SIGINT)

	machine := Must(os.MkdirTemp("", "cdr-machine-"))(t) //nolint:usetesting // the server may run under another account
	t.Cleanup(func() { NoError(t, os.RemoveAll(machine)) })
	share := func(name string) *atomic.Int64 { return Must(clocktest.Share(filepath.Join(machine, name)))(t) }
	d.offset, d.disk, d.refused = share("offset"), share("disk"), share("refused")
	compile := exec.Command("cc", "-shared", "-fPIC", "-o", machine+"/machine.so", fmt.Sprintf("-DFOLDER=%q", machine), "-xc", "-")
	compile.Stdin = strings.NewReader(string(Must(os.ReadFile("testdata/machine.c"))(t)))
	if output, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("cc: %v\n%s", err, output)
	}
	NoError(t, os.WriteFile(machine+"/postgres", fmt.Appendf(nil, "#!/bin/sh\nLD_PRELOAD=%q exec %q \"$@\"\n", machine+"/machine.so", programs+"/postgres"), 0o600))
	NoError(t, os.Symlink(programs+"/initdb", machine+"/initdb"))
	for name, mode := range map[string]os.FileMode{".": 0o711, "postgres": 0o755, "machine.so": 0o755, "offset": 0o666, "disk": 0o666, "refused": 0o666} {
		NoError(t, os.Chmod(filepath.Join(machine, name), mode))
	}
	t.Setenv("CDR_POSTGRES_BIN", machine)
	return d
}

func (d *database) start() {
	d.cluster = Must(postgres.StartScratch(d.t.Context(), d.folder))(d.t)
	d.socket.Store(new(filepath.Join(Must(pgx.ParseConfig(d.cluster.URL()))(d.t).Host, ".s.PGSQL.5432")))
}

// stop shuts the server down on SIGINT. On SIGQUIT it ends at once, and recovers from its log at the next start.
func (d *database) stop(signal syscall.Signal) {
	if d.cluster == nil {
		return
	}
	if d.conn != nil {
		_ = d.conn.Close(context.Background())
	}
	// A server that has given up by itself leaves no such file.
	for _, path := range Must(filepath.Glob(filepath.Join(d.folder, "*", "postmaster.pid")))(d.t) {
		text, _ := os.ReadFile(path)
		line, _, _ := strings.Cut(string(text), "\n")
		if pid, _ := strconv.Atoi(line); pid > 0 {
			_ = syscall.Kill(pid, signal)
		}
	}
	if err := d.cluster.Close(); err != nil && signal == syscall.SIGINT {
		d.t.Error(err)
	}
	d.cluster, d.conn = nil, nil
}

func (d *database) dial() (net.Conn, error) { return net.Dial("unix", *d.socket.Load()) }

func (d *database) admin() *pgx.Conn {
	if d.conn == nil {
		d.conn = Must(pgx.Connect(d.t.Context(), d.cluster.URL()))(d.t)
	}
	return d.conn
}

func ask[T any](d *database, query string, args ...any) (answer T) {
	NoError(d.t, d.admin().QueryRow(d.t.Context(), query, args...).Scan(&answer))
	return answer
}
