package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// up starts `cdrctl up` and returns its endpoints.
func (c ctl) up(args ...string) (*process, object) {
	path := filepath.Join(c.data, "endpoints.json")
	stale, _ := os.ReadFile(path)
	p := launch(c.t, c.command(append([]string{"up"}, args...)...))
	var text []byte
	eventually(c.t, "up is ready", func() bool {
		text, _ = os.ReadFile(path)
		return len(text) > 0 && !bytes.Equal(text, stale)
	})
	return p, decode(text)
}

// pids returns each process that up says that it started for a function.
func (p *process) pids(function string) (pids []int) {
	for line := range strings.Lines(p.log()) {
		if strings.Contains(line, `"msg":"started","function":"`+function+`"`) {
			var pid int
			must(fmt.Sscan(fmt.Sprint(decode([]byte(line))["pid"]), &pid))
			pids = append(pids, pid)
		}
	}
	return pids
}

func TestUp(t *testing.T) {
	c := newFolder(t)
	up, endpoints := c.up(pricing(t)...)
	urls := endpoints["functions"].(object)
	_, stderr := c.run(1, "up")
	expectText(t, stderr, "running", "already")

	file, want := recentTraffic(t, 1500)
	c.run(0, "send", file)
	check(syscall.Kill(up.pids("encode-tap")[0], syscall.SIGKILL))
	admin := c.superuser()
	eventually(t, "every receipt is recorded", func() bool { return count(t, admin, "cdr.records") == want.Recorded })
	post(t, 204, urls["seal-hour"].(string), "")
	c.awaitFiles()
	expectOwed(t, c.auditFolder(), want)
	eventually(t, "every file is acknowledged", func() bool { return count(t, admin, "cdr.deliveries WHERE state <> 'ACKED'") == 0 })
	post(t, 204, urls["project-dlr"].(string), receiptNow(1), "Authorization", fmt.Sprint("Bearer ", endpoints["token"]))
	c.run(0, "verify")
	if started := up.pids("encode-tap"); len(started) != 2 {
		t.Errorf("encode-tap ran as %v", started)
	}

	up.stop()
	for name, url := range urls {
		if get(url.(string)+"/healthz") != 0 {
			t.Errorf("%s outlived up", name)
		}
	}
	_, stderr = c.run(1, "send", file)
	expectText(t, stderr, "nothing runs")
	check(filepath.WalkDir(filepath.Join(c.data, "nats"), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && phoneNumber.Match(must(os.ReadFile(path))) {
			t.Errorf("%s holds a phone number in clear", path)
		}
		return err
	}))
}

func TestUpAfterAKilledUp(t *testing.T) {
	c := newFolder(t)
	first, _ := c.up()
	c.run(0, "send", writeFile(t, "receipt", receiptNow(1)))
	first.kill()
	second, _ := c.up()
	eventually(t, "the receipt is recorded", func() bool {
		time.Sleep(100 * time.Millisecond)
		return len(c.json("records")) == 1
	})
	second.stop()
	c.expectStopped()
}
