package e2e

import (
	"net/url"
	"os/exec"
	"path/filepath"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// The steps are those of docs/operations.md.
func TestDrillBackupAndRestore(t *testing.T) {
	c := NewFolder(t)
	tool := func(name string, args ...string) {
		t.Helper()
		if said, err := exec.Command(name, args...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", name, err, said)
		}
	}
	c.JSON(append([]string{"run", WriteFile(t, "first", traffic.New(1, trafficStart).String())}, Pricing(t)...)...)
	copied := c
	copied.Data = filepath.Join(t.TempDir(), "backup")
	tool("cp", "-a", c.Data, copied.Data)

	admin := c.Superuser()
	copied.Superuser() // so that each command need not start the database
	saved := listings(c)
	var bin string
	NoError(t, admin.QueryRow(t.Context(), "SELECT setting FROM pg_config WHERE name = 'BINDIR'").Scan(&bin))
	dump, address := filepath.Join(t.TempDir(), "cdr.dump"), Must(url.Parse(admin.Config().ConnString()))(t)
	tool(filepath.Join(bin, "pg_dump"), "-Fc", "-f", dump, address.String())
	Must(admin.Exec(t.Context(), "CREATE DATABASE restored"))(t)
	address.Path = "/restored"
	tool(filepath.Join(bin, "pg_restore"), "--exit-on-error", "-d", address.String(), dump)
	restored := c
	restored.Env = []string{"CDR_DATABASE_URL=" + address.String()}
	if listings(restored) != saved {
		t.Error("the dump gives another ledger")
	}

	// The restored database goes on with the folder's storage, which leaves the first database and the copy behind.
	second := WriteFile(t, "second", traffic.New(1, trafficStart).String()+"\n"+traffic.New(2, trafficStart.AddDate(0, 0, 1)).String())
	goesOn := Object{"duplicate": 1, "recorded": 1, "exported": 8, "acked": 8, "verified": true}
	ExpectMembers(t, restored.JSON("run", second)[0], goesOn)
	said, _ := c.Run(1, "verify")
	ExpectText(t, said, "the database lacks the rollup that the archive has", "the database does not know it")

	// A whole folder agrees with itself. Only a checkpoint that was kept shows its age.
	checkpoint, _ := restored.Run(0, "checkpoint")
	copied.Run(0, "verify")
	said, _ = copied.Run(1, "audit", filepath.Join(copied.Data, "objects/log"), "--keys", filepath.Join(copied.Data, "keys"), "--since", WriteFile(t, "kept", checkpoint))
	ExpectText(t, said, "NOT VERIFIED")
	ExpectMembers(t, copied.JSON("run", second)[0], goesOn)
}
