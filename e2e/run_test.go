package e2e

import (
	"bufio"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/postgres"
	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
)

var (
	trafficStart = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)
	example      = []string{
		"run", "--tariffs", "../examples/tariffs.csv", "--accounts", "../examples/accounts.csv", "--costs", "../examples/costs.csv",
		"--rates", "../examples/rates.csv", "../examples/receipts.jsonl",
	}
)

func pricing(t testing.TB) []string {
	return []string{"--tariffs", writeFile(t, "tariffs.csv", traffic.Tariffs), "--accounts", writeFile(t, "accounts.csv", traffic.Accounts)}
}

// twoDays returns the arguments that run made-up traffic, and what it must come to.
func twoDays(t *testing.T, messages int) ([]string, traffic.Expected) {
	var receipts strings.Builder
	want := must(traffic.Write(&receipts, 3, messages, trafficStart, 30*time.Hour))
	return append([]string{"run", writeFile(t, "receipts.jsonl", receipts.String())}, pricing(t)...), want
}

func expectOwed(t *testing.T, got map[string]int64, want traffic.Expected) {
	t.Helper()
	if !maps.Equal(got, want.Owed) {
		t.Errorf("the files come to %v, want %v", got, want.Owed)
	}
}

func (c ctl) listings() (all string) {
	for _, what := range []string{"records", "rollups", "exports", "quarantine", "status"} {
		stdout, _ := c.run(0, what, "--json")
		all += stdout
	}
	return all
}

// superuser holds the folder's database open until the test ends.
func (c ctl) superuser() *pgx.Conn {
	cluster := must(postgres.Start(c.t.Context(), filepath.Join(c.data, "postgres")))
	conn := must(pgx.Connect(c.t.Context(), cluster.URL()))
	c.t.Cleanup(func() {
		_ = conn.PgConn().Conn().Close()
		check(cluster.Close())
	})
	return conn
}

func (c ctl) expectStopped() {
	c.t.Helper()
	for _, pattern := range []string{"postmaster.pid", "*/postmaster.pid"} {
		if running := must(filepath.Glob(filepath.Join(c.data, "postgres", pattern))); len(running) > 0 {
			c.t.Error("PostgreSQL outlived the command")
		}
	}
}

func TestRunThenRunAgain(t *testing.T) {
	c := newFolder(t)
	args, want := twoDays(t, 2000)
	expectMembers(t, c.json(args...)[0], object{
		"received": want.Received, "recorded": want.Recorded, "duplicate": want.Duplicate, "notFinal": want.NotFinal, "orphaned": 0,
		"quarantined": want.Quarantined, "late": 0, "unpriced": want.Unpriced, "through": "2026-03-02", "verified": true,
	})
	expectOwed(t, c.auditFolder(), want)

	before := c.listings()
	expectMembers(t, c.json(args...)[0], object{"recorded": 0, "duplicate": want.Recorded + want.Duplicate, "sealed": 0, "exported": 0, "verified": true})
	if c.listings() != before {
		t.Error("the second run changed the ledger")
	}

	// A reader that leaves early, as head does.
	listing := c.command("records", "--json")
	out := must(listing.StdoutPipe())
	check(listing.Start())
	must(bufio.NewReader(out).ReadString('\n'))
	check(out.Close())
	check(listing.Wait())
	c.expectStopped()
}

func TestLateReceiptGoesInTheNextFile(t *testing.T) {
	c := newFolder(t)
	c.json(append([]string{"run", writeFile(t, "first", traffic.New(1, trafficStart).String())}, pricing(t)...)...)
	late := writeFile(t, "late", traffic.New(2, trafficStart).String())
	expectMembers(t, c.json("run", late)[0], object{"recorded": 1, "late": 1, "exported": 0})
	expectMembers(t, c.json("run", "--through", "2026-03-02")[0], object{"received": 0, "exported": 8, "delivered": 8, "acked": 8})
	expectMembers(t, c.json("exports", "--operator", "awcc", "--day", "2026-03-02")[0], object{"recordsIncluded": 1, "fileSequenceNumber": 2})
}

func TestKilledRunIsFinishedByTheNext(t *testing.T) {
	c := newFolder(t)
	args, want := twoDays(t, 6000)
	args = append(args, "--config", writeFile(t, "config.yaml", "limits:\n  receiptsPerBatch: 200\n  eventsPerFile: 100\n"))
	c.run(0, "run")
	admin := c.superuser()
	for _, table := range []string{"records", "rollups", "exports", "delivery_steps"} {
		doomed := c.command(args...)
		check(doomed.Start())
		eventually(t, table+" has a row", func() (found bool) {
			check(admin.QueryRow(t.Context(), "SELECT EXISTS (SELECT FROM cdr."+table+")").Scan(&found))
			return found
		})
		check(doomed.Process.Kill())
		_ = doomed.Wait() // it was killed, unless it had just finished
	}
	expectMembers(t, c.json(args...)[0], object{"verified": true})
	expectOwed(t, c.auditFolder(), want)
	if records := len(c.json("records")); records != int(want.Recorded) {
		t.Errorf("%d records of %d messages", records, want.Recorded)
	}
}

func TestRunsAtOnceOnANewFolder(t *testing.T) {
	c := newFolder(t)
	args, want := twoDays(t, 2000)
	var runs errgroup.Group
	for range 3 {
		runs.Go(func() error {
			if output, err := c.command(args...).CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %s", err, output)
			}
			return nil
		})
	}
	if err := runs.Wait(); err != nil {
		t.Fatal(err)
	}
	c.expectStopped()
	expectOwed(t, c.auditFolder(), want)
}

func TestVerifyNamesWhatASuperuserChanged(t *testing.T) {
	c := newFolder(t)
	stdout, stderr := c.run(0, example...)
	expectText(t, stdout, "100  0 late, 0 unpriced", "100  verified")
	expectText(t, stderr, "receipts.jsonl: line 56: segmentCount")
	c.run(0, "ingest", writeFile(t, "newest", traffic.New(1, time.Now().Add(-time.Minute)).String()))
	rows := c.json("records", "--operator", "AWCC")
	must(c.superuser().Exec(t.Context(), `SET session_replication_role = replica;
		UPDATE cdr.records SET charge_amount = 0 WHERE message_id = '`+rows[0]["messageId"].(string)+`';
		DELETE FROM cdr.records WHERE message_id = '`+traffic.ID("message", 1)+`'`))

	stdout, _ = c.run(1, "verify")
	for _, row := range []object{rows[0], rows[len(rows)-1]} {
		expectText(t, stdout, fmt.Sprintf("AWCC %s row %s %s: ", row["bucketHour"], row["cdrSequence"], row["cdrId"]))
	}
	stdout, _ = c.run(1, "verify", "--json")
	expectText(t, stdout, `"verified":false`)
}

func TestBadFilesChangeNothing(t *testing.T) {
	c := newFolder(t)
	good := traffic.New(1, trafficStart).String() + "\n"
	receipts := writeFile(t, "good.jsonl", good)
	for want, args := range map[string][]string{
		"tariffs.csv: line 3":                       {receipts, "--tariffs", writeFile(t, "tariffs.csv", strings.Replace(traffic.Tariffs, "MTN_AF,MT,AFN,PER_SEGMENT,0", "MTN_AF,MT,AFN,PER_SEGMENT,x", 1))},
		"config.yaml: line 2":                       {receipts, "--config", writeFile(t, "config.yaml", "\nsettlementZone: Mars\n")},
		"absent.jsonl":                              {receipts, "absent.jsonl"},
		"array.json: line 3: the JSON is cut short": {writeFile(t, "array.json", "[\n"+good)},
		"old.jsonl: line 3":                         {writeFile(t, "old.jsonl", good+good+traffic.New(2, trafficStart.AddDate(-2, 0, 0)).String())},
		"nothing readable":                          {writeFile(t, "empty.jsonl", "")},
	} {
		_, stderr := c.run(1, append([]string{"run"}, args...)...)
		expectText(t, stderr, want)
	}
	if all := c.listings(); all != "" {
		t.Errorf("stored:\n%s", all)
	}
}

func TestConfigIsKeptAndCannotContradictTheLedger(t *testing.T) {
	c := newFolder(t)
	config := writeFile(t, "config.yaml", "settlementZone: UTC\n")
	c.json("ingest", "--config", config, writeFile(t, "first", traffic.New(1, trafficStart).String()))
	_, stderr := c.run(1, "run", "--config", writeFile(t, "other.yaml", ""))
	expectText(t, stderr, "settles in UTC")
	expectMembers(t, c.json("run")[0], object{"sealed": 14 * 7})

	check(os.RemoveAll(filepath.Join(c.data, "keys", "private")))
	_, stderr = c.run(1, "run")
	expectText(t, stderr, "restore it from a backup")
	c.run(0, "verify") // needs no secret
}

func TestUsage(t *testing.T) {
	c := newFolder(t)
	for _, args := range [][]string{
		{}, {"frob"}, {"tap"}, {"tap", "frob"}, {"tap", "dump"}, {"ingest"}, {"status", "extra"}, {"records", "cdr_1"},
		{"run", "--frob"}, {"run", "--through", "03/04/2026"}, {"run", "--tariffs", "a", "--tariffs", "b"},
	} {
		if stdout, stderr := c.run(2, args...); stdout != "" || stderr == "" {
			t.Errorf("%v printed %q and %q", args, stdout, stderr)
		}
	}
	ctl{t: t}.run(2, "run")
	_, stderr := c.run(1, "records")
	expectText(t, stderr, "holds no ledger")
	if _, err := os.Stat(c.data); err == nil {
		t.Error("looking made a data folder")
	}
	for _, command := range []string{
		"run", "ingest", "records", "rollups", "exports", "status", "quarantine", "orphans", "verify", "tap", "reconcile", "up", "send",
		"adjust", "rerate", "jobs", "replay", "schemas", "regulator", "token", "audit-log",
		"pricing", "quote", "balances", "usage", "margins", "invoices",
	} {
		stdout, _ := c.run(0, command, "--help")
		expectText(t, stdout, "Examples:\n  cdrctl "+command)
	}
}

func TestTAPCommands(t *testing.T) {
	c := newFolder(t)
	c.json(example...)
	export := c.json("exports")[0]
	path := filepath.Join(c.data, "regulator", export["fileName"].(string))
	expectMembers(t, c.json("tap", "check", path)[0], object{"valid": true, "events": export["recordsIncluded"]})
	expectText(t, fmt.Sprint(c.json("tap", "dump", path)), fmt.Sprint("CdrId:", c.json("records")[0]["cdrId"]))
	cut := writeFile(t, "cut", string(must(os.ReadFile(path))[:500]))
	for _, command := range []string{"check", "dump"} {
		_, stderr := c.run(1, "tap", command, cut)
		expectText(t, stderr, "offset")
	}
}
