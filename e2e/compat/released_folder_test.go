package compat

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// ledger runs one version's cdrctl on a data folder, and notes what goes wrong.
// After a command has failed it runs no more, and finds no more wrong.
type ledger struct {
	cdrctl program
	data   string
	failed bool
	breaks []string
}

func (l *ledger) run(args ...string) string {
	if l.failed {
		return ""
	}
	stdout, err := l.cdrctl(append([]string{"--data", l.data, "--json"}, args...)...)
	if err != nil {
		l.failed = true
		l.breaks = append(l.breaks, err.Error())
		return ""
	}
	// Listings name the folder, and each test has its own copy.
	return strings.ReplaceAll(stdout, l.data, "/DATA")
}

func (l *ledger) lines(t testing.TB, args ...string) (all []Object) {
	for line := range strings.Lines(l.run(args...)) {
		all = append(all, Decode(t, []byte(line)))
	}
	return all
}

func (l *ledger) expect(holds bool, format string, args ...any) {
	if !holds && !l.failed {
		l.breaks = append(l.breaks, fmt.Sprintf(format, args...))
	}
}

// expectLine runs a command, one of whose lines must have the wanted members.
func (l *ledger) expectLine(t testing.TB, what string, want Object, args ...string) {
	lines := l.lines(t, args...)
	found := lineWith(lines, want)
	l.expect(found != nil, "%s: `cdrctl %s` gives no line with %v, but %.2000s", what, strings.Join(args, " "), want, fmt.Sprint(lines))
}

func lineWith(lines []Object, want Object) Object {
	for _, line := range lines {
		if has(line, want) {
			return line
		}
	}
	return nil
}

// has reports whether a JSON value is the wanted one. An object may have more members, at any depth.
func has(value, want any) bool {
	members, isObject := want.(Object)
	if !isObject {
		return fmt.Sprint(value) == fmt.Sprint(want)
	}
	object, _ := value.(Object)
	for name, member := range members {
		if !has(object[name], member) {
			return false
		}
	}
	return object != nil
}

// history is the traffic of the released folder. Its first day ends a month, and is closed. The next is left open.
type history struct {
	firstDay, nextDay string
	// closed is the first day's file: two messages and a bad line.
	closed string
	// waiting are submitted on the next day, and have no receipt yet. The second is at a carrier whose ids are numbers.
	waiting [2]traffic.Receipt
	// orphan has its bare receipt, and no submission yet.
	orphan traffic.Receipt
}

const (
	// ROSHAN answers a submission with an id in hex, and writes it in decimal in the receipt.
	releasedConfig   = "operators:\n  ROSHAN: {submissionIds: hex, receiptIds: decimal}\n"
	hexID, decimalID = "00FF", "255"
)

func newHistory(t *testing.T) history {
	// The days are recent, since a ledger treats old ones differently, and both have ended.
	recent := time.Now().UTC().AddDate(0, 0, -3)
	first := time.Date(recent.Year(), recent.Month(), 0, 6, 0, 0, 0, time.UTC)
	next := first.AddDate(0, 0, 1)
	billed := func(n int, at time.Time) traffic.Receipt {
		return traffic.New(n, at).With("accountId", traffic.DollarAccount)
	}
	return history{
		firstDay: first.Format(time.DateOnly), nextDay: next.Format(time.DateOnly),
		closed: linesFile(t, billed(1, first).String(), billed(2, first).String(), billed(3, first).With("segmentCount", 0).String()),
		waiting: [2]traffic.Receipt{
			billed(4, next).With("messageReference", "Ab-004"),
			traffic.New(5, next).With("operatorId", "ROSHAN", "to", "+93790000005", "messageReference", hexID),
		},
		orphan: billed(6, next).With("messageReference", "Ab-006"),
	}
}

func linesFile(t *testing.T, lines ...string) string {
	return WriteFile(t, "input.jsonl", strings.Join(lines, "\n"))
}

// releasedFolder is a data folder that the release made, and what the release said of it.
type releasedFolder struct {
	history
	data     string
	listings map[string][]Object // by command
	records  []Object
	proof    string   // of the first record
	files    []string // those that were delivered, stored or archived
}

var grounds = []string{"--ticket", "FIN-1", "--reason", "as agreed"}

func makeReleasedFolder(t *testing.T, cdrctl program) releasedFolder {
	l := &ledger{cdrctl: cdrctl, data: filepath.Join(t.TempDir(), "ledger")}
	f := releasedFolder{history: newHistory(t), data: l.data, listings: map[string][]Object{}}

	run := append([]string{"run", f.closed, "--config", WriteFile(t, "config.yaml", releasedConfig)}, Pricing(t)...)
	l.expectLine(t, "the first day", Object{"recorded": 2, "quarantined": 1, "invoiced": 1, "verified": true}, run...)
	expectMade(t, l)
	Ctl{T: t, Data: l.data}.Holding(func() {
		originals := l.lines(t, "records")
		expectMade(t, l)
		l.run(append([]string{"adjust", "rerate", originals[1]["cdrId"].(string), "--amount", "0.5"}, grounds...)...)
		l.run("balances", "top-up", traffic.DollarAccount, "10", "--reference", "BANK-1")
		l.expectLine(t, "the next day", Object{"orphaned": 1},
			"ingest", "--messages", linesFile(t, f.waiting[0].Submitted(), f.waiting[1].Submitted()), linesFile(t, f.orphan.Bare().String()))

		for _, command := range []string{"rollups", "exports", "invoices", "balances", "charges", "usage", "quarantine", "orphans", "audit-log", "pricing tariffs", "pricing accounts"} {
			f.listings[command] = l.lines(t, strings.Fields(command)...)
			l.expect(len(f.listings[command]) > 0, "`cdrctl %s` lists nothing", command)
		}
		f.records = l.lines(t, "records")
		f.proof = l.run("proof", originals[0]["cdrId"].(string))
	})
	expectMade(t, l)
	f.files = evidenceIn(t, l.data)
	return f
}

func expectMade(t *testing.T, l *ledger) {
	t.Helper()
	if len(l.breaks) > 0 {
		t.Fatalf("the release could not make its folder:\n%s", strings.Join(l.breaks, "\n"))
	}
}

// evidenceIn lists a data folder's files that never change. The log is left out, since it grows in place.
func evidenceIn(t testing.TB, data string) (files []string) {
	for _, folder := range []string{"regulator", "archive", "objects/invoices"} {
		files = append(files, filesOf(t, filepath.Join(data, folder), "*")...)
	}
	return files
}

// copy returns a folder of the test's own. Its files keep their owners, which PostgreSQL needs.
func (f releasedFolder) copy(t *testing.T) releasedFolder {
	data := filepath.Join(t.TempDir(), "ledger")
	Must(output(exec.Command("cp", "-Rp", f.data, data)))(t)
	f.data = data
	return f
}
