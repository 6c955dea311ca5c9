package e2e

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

var (
	trafficStart = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)
	example      = []string{
		"run", "--tariffs", "../examples/tariffs.csv", "--accounts", "../examples/accounts.csv", "--costs", "../examples/costs.csv",
		"--rates", "../examples/rates.csv", "../examples/receipts.jsonl",
	}
)

// twoDays returns the arguments that run made-up traffic, and what it must come to.
func twoDays(t *testing.T, messages int) ([]string, traffic.Expected) {
	var receipts strings.Builder
	want := Must(traffic.Write(&receipts, 3, messages, trafficStart, 30*time.Hour))(t)
	return append([]string{"run", WriteFile(t, "receipts.jsonl", receipts.String())}, Pricing(t)...), want
}

func listings(c Ctl) (all string) {
	for _, what := range []string{"records", "rollups", "exports", "quarantine", "status"} {
		stdout, _ := c.Run(0, what, "--json")
		all += stdout
	}
	return all
}

func TestRunThenRunAgain(t *testing.T) {
	c := NewFolder(t)
	args, want := twoDays(t, 2000)
	ExpectMembers(t, c.JSON(args...)[0], Object{
		"received": want.Received, "recorded": want.Recorded, "duplicate": want.Duplicate, "notFinal": want.NotFinal, "orphaned": 0,
		"quarantined": want.Quarantined, "late": 0, "unpriced": want.Unpriced, "through": "2026-03-02", "verified": true,
	})
	c.Holding(func() {
		ExpectOwed(t, c.AuditFolder(), want)
		before := listings(c)
		ExpectMembers(t, c.JSON(args...)[0], Object{"recorded": 0, "duplicate": want.Recorded + want.Duplicate, "sealed": 0, "exported": 0, "verified": true})
		if listings(c) != before {
			t.Error("the second run changed the ledger")
		}
	})

	// A reader that leaves early, as head does.
	listing := c.Command("records", "--json")
	out := Must(listing.StdoutPipe())(t)
	NoError(t, listing.Start())
	Must(bufio.NewReader(out).ReadString('\n'))(t)
	NoError(t, out.Close())
	NoError(t, listing.Wait())
	c.ExpectStopped()
}

func TestLateReceiptGoesInTheNextFile(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	c.JSON(append([]string{"run", WriteFile(t, "first", traffic.New(1, trafficStart).String())}, Pricing(t)...)...)
	late := WriteFile(t, "late", traffic.New(2, trafficStart).String())
	ExpectMembers(t, c.JSON("run", late)[0], Object{"recorded": 1, "late": 1, "exported": 0})
	ExpectMembers(t, c.JSON("run", "--through", "2026-03-02")[0], Object{"received": 0, "exported": 8, "delivered": 8, "acked": 8})
	ExpectMembers(t, c.JSON("exports", "--operator", "awcc", "--day", "2026-03-02")[0], Object{"recordsIncluded": 1, "fileSequenceNumber": 2})
}

func TestDrillRunsAtOnceOnANewFolder(t *testing.T) {
	c := NewFolder(t)
	args, want := twoDays(t, 2000)
	var runs errgroup.Group
	for range 3 {
		runs.Go(func() error {
			if output, err := c.Command(args...).CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %s", err, output)
			}
			return nil
		})
	}
	if err := runs.Wait(); err != nil {
		t.Fatal(err)
	}
	c.ExpectStopped()
	ExpectOwed(t, c.AuditFolder(), want)
}

func TestVerifyNamesWhatASuperuserChanged(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	stdout, stderr := c.Run(0, example...)
	ExpectText(t, stdout, "100  0 late, 0 unpriced", "100  verified")
	ExpectText(t, stderr, "receipts.jsonl: line 56: segmentCount")
	c.Run(0, "ingest", WriteFile(t, "newest", traffic.New(1, time.Now().Add(-time.Minute)).String()))
	rows := c.JSON("records", "--operator", "AWCC")
	Must(c.Superuser().Exec(t.Context(), `SET session_replication_role = replica;
		UPDATE cdr.records SET charge_amount = 0 WHERE message_id = '`+rows[0]["messageId"].(string)+`';
		DELETE FROM cdr.records WHERE message_id = '`+traffic.ID("message", 1)+`'`))(t)

	stdout, _ = c.Run(1, "verify")
	for _, row := range []Object{rows[0], rows[len(rows)-1]} {
		ExpectText(t, stdout, fmt.Sprintf("AWCC %s row %s %s: ", row["bucketHour"], row["cdrSequence"], row["cdrId"]))
	}
	stdout, _ = c.Run(1, "verify", "--json")
	ExpectText(t, stdout, `"verified":false`)
}

func TestBadFilesChangeNothing(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	good := traffic.New(1, trafficStart).String() + "\n"
	receipts := WriteFile(t, "good.jsonl", good)
	for want, args := range map[string][]string{
		"tariffs.csv: line 3":                       {receipts, "--tariffs", WriteFile(t, "tariffs.csv", strings.Replace(traffic.Tariffs, "MTN_AF,MT,AFN,PER_SEGMENT,0", "MTN_AF,MT,AFN,PER_SEGMENT,x", 1))},
		"config.yaml: line 2":                       {receipts, "--config", WriteFile(t, "config.yaml", "\nsettlementZone: Mars\n")},
		"absent.jsonl":                              {receipts, "absent.jsonl"},
		"array.json: line 3: the JSON is cut short": {WriteFile(t, "array.json", "[\n"+good)},
		"old.jsonl: line 3":                         {WriteFile(t, "old.jsonl", good+good+traffic.New(2, trafficStart.AddDate(-2, 0, 0)).String())},
		"nothing readable":                          {WriteFile(t, "empty.jsonl", "")},
	} {
		_, stderr := c.Run(1, append([]string{"run"}, args...)...)
		ExpectText(t, stderr, want)
	}
	if all := listings(c); all != "" {
		t.Errorf("stored:\n%s", all)
	}
}

func TestConfigIsKeptAndCannotContradictTheLedger(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	config := WriteFile(t, "config.yaml", "settlementZone: UTC\n")
	c.JSON("ingest", "--config", config, WriteFile(t, "first", traffic.New(1, trafficStart).String()))
	_, stderr := c.Run(1, "run", "--config", WriteFile(t, "other.yaml", ""))
	ExpectText(t, stderr, "settles in UTC")
	ExpectMembers(t, c.JSON("run")[0], Object{"sealed": 14 * 7})

	NoError(t, os.RemoveAll(filepath.Join(c.Data, "keys", "private")))
	_, stderr = c.Run(1, "run")
	ExpectText(t, stderr, "restore it from a backup")
	c.Run(0, "verify") // needs no secret
}

func TestUsage(t *testing.T) {
	c := NewFolder(t)
	for _, args := range [][]string{
		{}, {"frob"}, {"tap"}, {"tap", "frob"}, {"tap", "dump"}, {"ingest"}, {"status", "extra"}, {"records", "cdr_1"},
		{"run", "--frob"}, {"run", "--through", "03/04/2026"}, {"run", "--tariffs", "a", "--tariffs", "b"},
	} {
		if stdout, stderr := c.Run(2, args...); stdout != "" || stderr == "" {
			t.Errorf("%v printed %q and %q", args, stdout, stderr)
		}
	}
	Ctl{T: t}.Run(2, "run")
	_, stderr := c.Run(1, "records")
	ExpectText(t, stderr, "holds no ledger")
	if _, err := os.Stat(c.Data); err == nil {
		t.Error("looking made a data folder")
	}
	for _, command := range []string{
		"run", "ingest", "records", "rollups", "exports", "status", "quarantine", "orphans", "verify", "tap", "reconcile", "up", "send",
		"adjust", "rerate", "jobs", "replay", "schemas", "regulator", "token", "audit-log",
		"pricing", "quote", "balances", "usage", "margins", "invoices",
	} {
		stdout, _ := c.Run(0, command, "--help")
		ExpectText(t, stdout, "Examples:\n  cdrctl "+command)
	}
}

func TestTAPCommands(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	c.JSON(example...)
	export := c.JSON("exports")[0]
	path := filepath.Join(c.Data, "regulator", export["fileName"].(string))
	ExpectMembers(t, c.JSON("tap", "check", path)[0], Object{"valid": true, "events": export["recordsIncluded"]})
	ExpectText(t, fmt.Sprint(c.JSON("tap", "dump", path)), fmt.Sprint("CdrId:", c.JSON("records")[0]["cdrId"]))
	cut := WriteFile(t, "cut", string(Must(os.ReadFile(path))(t)[:500]))
	for _, command := range []string{"check", "dump"} {
		_, stderr := c.Run(1, "tap", command, cut)
		ExpectText(t, stderr, "offset")
	}
}
