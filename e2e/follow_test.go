package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

func appendTo(t testing.TB, path string, texts ...string) {
	file := Must(os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600))(t)
	Must(file.WriteString(strings.Join(texts, "")))(t)
	NoError(t, file.Close())
}

// startFollower also returns what the follower prints, which may be read once it has ended.
func startFollower(c Ctl, args ...string) (*Process, *bytes.Buffer) {
	command, stdout := c.Command(append(args, "--follow", "--json")...), new(bytes.Buffer)
	command.Stdout = stdout
	return Launch(c.T, command), stdout
}

func TestIngestFollowsKannelThroughAKill(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	log := filepath.Join(t.TempDir(), "access.log")
	args := []string{"ingest", "--source", "kannel", log}
	at := time.Now().UTC().Add(-24 * time.Hour).Format(time.DateTime)
	// These lines have no id and are identical, so only the saved count tells them apart.
	incoming := at + " Receive SMS [SMSC:AWCC] [SVC:] [ACT:] [BINF:] [FID:] [META:] [from:93700000001] [to:4040] [flags:-1:0:-1:-1:-1] [msg:4:STOP] [udh:0:]\n"
	const message = " [SMSC:AWCC] [SVC:bank] [ACT:] [BINF:] [FID:a1] [META:] [from:DEMOBANK] [to:93700000002] "
	sent := at + " Sent SMS" + message + "[flags:-1:0:-1:-1:31] [msg:5:hello] [udh:0:]\n"
	delivered := at + " Receive DLR" + message + "[flags:-1:-1:-1:-1:1] [msg:18:id:a1 stat:DELIVRD] [udh:0:]\n"

	first, _ := startFollower(c, args...)
	first.Await("(waiting for it)")
	admin := c.Superuser()
	appendTo(t, log, at+" Log begins\n", incoming, incoming, sent, delivered[:40])
	Eventually(t, "the whole lines are recorded", func() bool { return Count(t, admin, "cdr.records") == 2 })
	_, stderr := c.Run(1, append(args, "--follow")...)
	ExpectText(t, stderr, "followed already")
	c.Run(0, "status")
	first.Kill()

	appendTo(t, log+".2.gz", gzipped(t, string(Must(os.ReadFile(log))(t))+delivered[40:]+incoming))
	NoError(t, os.Remove(log))
	appendTo(t, log+".1", at+" Log begins\n", incoming, at+" Log ends\n")
	appendTo(t, log, incoming)
	second, _ := startFollower(c, args...)
	Eventually(t, "the rotated files are recorded", func() bool { return Count(t, admin, "cdr.records") == 6 })
	second.Stop()

	third, stdout := startFollower(c, args...)
	third.Await("(from line 2)")
	appendTo(t, log, incoming, strings.Repeat("x", 100_000), "\n")
	third.Await("(access.log: line 3: )")
	appendTo(t, log, incoming)
	third.Stop()
	ExpectMembers(t, Decode(t, stdout.Bytes()), Object{"received": 3, "recorded": 2, "duplicate": 0, "quarantined": 1})

	// The files themselves give the same messages.
	again := c.JSON("ingest", "--source", "kannel", log+".2.gz")[0]
	ExpectMembers(t, again, Object{"recorded": 0, "duplicate": 4})
}

func TestAFollowedBacklogIsNotLate(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	logs := []string{filepath.Join(t.TempDir(), "a.csv"), filepath.Join(t.TempDir(), "b.csv")}
	const hours = 6
	for i, log := range logs {
		appendTo(t, log, "\ufeffmessageId,operatorId,to,finalState,eventTimestamp,note\r\n")
		for hour := range hours {
			operator := []string{"AWCC", "ROSHAN"}[hour%2]
			appendTo(t, log, fmt.Sprintf("m%d-%d,%s,+93700000001,DELIVRD,2026-03-01T0%d:00:00Z,\r\n", i, hour, operator, hour+1-i))
		}
	}
	config := WriteFile(t, "config.yaml", "limits: {receiptsPerBatch: 2}")
	follower, stdout := startFollower(c, "ingest", "--config", config, logs[0], logs[1])
	follower.Await("(b.csv from line 1)")
	follower.Stop()
	ExpectMembers(t, Decode(t, stdout.Bytes()), Object{"recorded": 2 * hours, "late": 0})
	ExpectText(t, follower.Log(), "note")
	if Count(t, c.Superuser(), "cdr.ledger WHERE genesis_hour = '2026-03-01T00:00:00Z'") != 1 {
		t.Error("the ledger does not start at its first receipt")
	}
}

func TestWhatIsNotFollowed(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	const row = "m1,AWCC,+93700000001,DELIVRD,2026-03-01T05:00:00Z,3\n"
	for want, content := range map[string]string{
		"gzipped":        gzipped(t, receiptNow(1)),
		"segments":       "messageId,operatorId,to,finalState,eventTimestamp,segments\n" + row,
		"Mobile":         "Ref,Network,Mobile,Outcome,When,Cost\n" + row,
		"not recognised": "started\nstopped\n",
	} {
		_, stderr := c.Run(1, "ingest", "--follow", WriteFile(t, "log", content))
		ExpectText(t, stderr, want)
	}
	c.Run(2, "ingest", "--follow")
	c.Run(2, "send", "--state", t.TempDir(), "log")
	if stored := Count(t, c.Superuser(), "cdr.parked"); stored != 0 {
		t.Errorf("%d lines were stored", stored)
	}
}

func TestSendFollows(t *testing.T) {
	t.Parallel()
	d := Deploy(t)
	d.Start(catalog.ProjectDLR)
	c := d.Ctl
	c.Env = append(c.Env, "XDG_STATE_HOME="+t.TempDir())
	admin := d.Admin()
	log := WriteFile(t, "receipts.jsonl", receiptNow(1)+"\n")

	first, _ := startFollower(c, "send", log)
	Eventually(t, "the first receipt is recorded", func() bool { return Count(t, admin, "cdr.records") == 1 })
	first.Stop()
	appendTo(t, log, receiptNow(2), "\n")
	NoError(t, os.Rename(log, log+".1"))
	appendTo(t, log, receiptNow(3), "\n")
	second, stdout := startFollower(c, "send", log)
	Eventually(t, "the others are recorded", func() bool { return Count(t, admin, "cdr.records") == 3 })
	second.Stop()
	ExpectMembers(t, Decode(t, stdout.Bytes()), Object{"sent": 2})
}

func TestDrillSendFollowsAcrossARestartOfUp(t *testing.T) {
	c := NewFolder(t)
	log := WriteFile(t, "receipts.jsonl", "")
	follower, stdout := startFollower(c, "send", log)
	for n := 1; n <= 2; n++ {
		appendTo(t, log, receiptNow(n), "\n")
		Eventually(t, "the follower waits", func() bool { return strings.Count(follower.Log(), "nothing runs") == n })
		up, _ := c.Up()
		admin := c.Superuser()
		Eventually(t, "the receipt is recorded", func() bool { return Count(t, admin, "cdr.records") == int64(n) })
		up.Stop()
	}
	follower.Stop()
	ExpectMembers(t, Decode(t, stdout.Bytes()), Object{"sent": 2})
}

func TestDrillIngestFollowsAcrossAnOutage(t *testing.T) {
	t.Parallel()
	d := Deploy(t)
	log := WriteFile(t, "receipts.jsonl", "")
	d.StopDatabase()
	follower, stdout := startFollower(d.Ctl, "ingest", "--state", t.TempDir(), log)
	for n := 1; n <= 2; n++ {
		appendTo(t, log, receiptNow(n), "\n")
		Eventually(t, "the follower waits", func() bool { return strings.Count(follower.Log(), "the lines wait") == n })
		d.StartDatabase()
		admin := d.Admin()
		Eventually(t, "the receipt is recorded", func() bool { return Count(t, admin, "cdr.records") == int64(n) })
		d.StopDatabase()
	}
	follower.Stop()
	ExpectMembers(t, Decode(t, stdout.Bytes()), Object{"recorded": 2})
	d.StartDatabase()
}
