package postgres

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// TestDrillOtherAccounts covers what only root can set up. For anyone else, the
// other tests are the ordinary user's already.
func TestDrillOtherAccounts(t *testing.T) {
	t.Parallel()
	if !isRoot() {
		if got := look(t, newCluster(t)).account; got.borrowed || got.uid != os.Geteuid() {
			t.Errorf("the server would run as %+v", got)
		}
		return
	}
	ordinary := &syscall.Credential{Uid: nobody, Gid: nobody}
	public := t.TempDir()
	expect.NoError(t, os.Chmod(filepath.Dir(public), 0o755))
	expect.NoError(t, os.Chown(public, nobody, nobody))
	self, err := os.Executable()
	expect.NoError(t, err)
	binary := filepath.Join(public, "postgres.test")
	run(t, "cp", self, binary)
	expect.NoError(t, os.Chmod(binary, 0o755))
	asOrdinary := func(cmd *exec.Cmd) { cmd.Path, cmd.Dir, cmd.SysProcAttr = binary, public, as(ordinary) }

	t.Run("an ordinary user creates, copies and kills", func(t *testing.T) {
		t.Parallel()
		cmd := exec.Command(binary, "-test.run=FirstUse|Killed|Interrupted|Copied", "-test.timeout=5m")
		asOrdinary(cmd)
		cmd.Env = append(os.Environ(), "TMPDIR="+public)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	})

	t.Run("root and the owner share the owner's folder", func(t *testing.T) {
		t.Parallel()
		dir := filepath.Join(public, "shared")
		expect.NoError(t, os.Rename(newCluster(t), dir))
		expect.NoError(t, os.Chown(dir, nobody, nobody))
		root := hold(t, dir)
		owner := startCommand(t, dir, asOrdinary)
		addMark(t, owner.url(t))
		expect.NoError(t, root.Close())
		owner.finish(t)
		wantStopped(t, dir)
	})

	t.Run("no one else gets into root's cluster", func(t *testing.T) {
		t.Parallel()
		c := hold(t, newCluster(t))
		psql := func(who *syscall.Credential) error {
			cmd := exec.Command(program(t, "psql"), "-Xwc", "SELECT", c.URL())
			cmd.Dir, cmd.SysProcAttr = "/", as(who)
			return cmd.Run()
		}
		expect.NoError(t, psql(nil))
		borrowed := &syscall.Credential{Uid: uint32(c.folder.account.uid), Gid: nobody}
		for _, who := range []*syscall.Credential{borrowed, ordinary} {
			expect.Error(t, psql(who), "exit status 2")
		}
	})
}

func as(who *syscall.Credential) *syscall.SysProcAttr { return &syscall.SysProcAttr{Credential: who} }
