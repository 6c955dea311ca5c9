package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

func TestUp(t *testing.T) {
	c := NewFolder(t)
	up, endpoints := c.Up(Pricing(t)...)
	urls := endpoints["functions"].(Object)
	_, stderr := c.Run(1, "up")
	ExpectText(t, stderr, "running", "already")

	file, want := RecentTraffic(t, 1500)
	c.Run(0, "send", file)
	NoError(t, syscall.Kill(up.PIDs("encode-tap")[0], syscall.SIGKILL))
	admin := c.Superuser()
	Eventually(t, "every receipt is recorded", func() bool { return Count(t, admin, "cdr.records") == want.Recorded })
	Post(t, 204, urls["seal-hour"].(string), "")
	c.AwaitFiles()
	ExpectOwed(t, c.AuditFolder(), want)
	Eventually(t, "every file is acknowledged", func() bool { return Count(t, admin, "cdr.deliveries WHERE state <> 'ACKED'") == 0 })
	Post(t, 204, urls["project-dlr"].(string), receiptNow(1), "Authorization", fmt.Sprint("Bearer ", endpoints["token"]))
	c.Run(0, "verify")
	if started := up.PIDs("encode-tap"); len(started) != 2 {
		t.Errorf("encode-tap ran as %v", started)
	}

	up.Stop()
	for name, url := range urls {
		if Get(t, url.(string)+"/healthz") != 0 {
			t.Errorf("%s outlived up", name)
		}
	}
	_, stderr = c.Run(1, "send", file)
	ExpectText(t, stderr, "nothing runs")
	NoError(t, filepath.WalkDir(filepath.Join(c.Data, "nats"), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && phoneNumber.Match(Must(os.ReadFile(path))(t)) {
			t.Errorf("%s holds a phone number in clear", path)
		}
		return err
	}))
}

func TestDrillUpAfterAKilledUp(t *testing.T) {
	c := NewFolder(t)
	first, _ := c.Up()
	c.Run(0, "send", WriteFile(t, "receipt", receiptNow(1)))
	first.Kill()
	second, _ := c.Up()
	Eventually(t, "the receipt is recorded", func() bool {
		time.Sleep(time.Second)
		return len(c.JSON("records")) == 1
	})
	second.Stop()
	c.ExpectStopped()
}
