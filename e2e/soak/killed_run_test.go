//go:build linux

package soak

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// stages are what a run fills, in that order: tables, and folders of its own.
var stages = []string{
	"pg_tables", "keys/", "billing.pricing_tables", "cdr.submissions", "cdr.records", "cdr.adjustment_keys", "cdr.parked", "cdr.rollups", "archive/",
	"objects/exports/", "cdr.export_signatures", "regulator/", "cdr.delivery_steps", "cdr.answers", "objects/log/", "objects/invoices/",
}

// folder is a data folder whose database the test holds open.
type folder struct {
	Ctl
	admin *pgx.Conn
}

// filled counts the rows or files of a stage.
func (f folder) filled(stage string) (n int) {
	if stage[len(stage)-1] != '/' {
		_ = f.admin.QueryRow(f.T.Context(), "SELECT count(*) FROM "+stage).Scan(&n) // it may not be made yet
		return n
	}
	NoError(f.T, filepath.WalkDir(filepath.Join(f.Data, stage), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			n++
		}
		return nil
	}))
	return n
}

// killAt runs cdrctl until it gets so far, and reports whether it was still running.
func killAt(c Ctl, args []string, reached func() bool) bool {
	command := c.Command(args...)
	NoError(c.T, command.Start())
	ended := make(chan error, 1)
	go func() { ended <- command.Wait() }()
	for len(ended) == 0 && !reached() {
		time.Sleep(10 * time.Millisecond)
	}
	_ = command.Process.Kill() // it may have ended
	if err := <-ended; err != nil && command.ProcessState.Exited() {
		c.T.Fatalf("cdrctl %v: %v", args, err)
	}
	return !command.ProcessState.Exited()
}

// twoRuns returns the commands for a script's traffic. The second closes the month, and prices what had no tariff.
func twoRuns(t *testing.T, s *script) (commands [][]string) {
	config := WriteFile(t, "config.yaml", "limits: {receiptsPerBatch: 40, eventsPerFile: 40}\n")
	first, tariffs := len(s.steps)/3, s.firstTariffs
	for _, steps := range [][]step{s.steps[:first], s.steps[first : 2*first]} {
		lines := map[bool]string{}
		for _, step := range steps {
			for _, in := range step.inputs {
				lines[in.submission] += in.text + "\n"
			}
		}
		commands = append(commands, []string{
			"run", WriteFile(t, "receipts.jsonl", lines[false]), "--messages", WriteFile(t, "messages.jsonl", lines[true]), "--config", config,
			"--tariffs", WriteFile(t, "tariffs.csv", tariffFile(tariffs...)), "--accounts", WriteFile(t, "accounts.csv", accountFile()),
			"--through", string(settlementDay(steps[0].at.Add(time.Duration(len(commands)) * day))),
		})
		tariffs = s.newTariffs(unpricedOperator, always, forever)
	}
	return commands
}

func TestDrillKilledRunEndsAsAnUnbrokenOne(t *testing.T) {
	t.Logf("-seed %d -kills %d", *seed, *killsPerStage)
	s := newScript(*seed, shortRun)
	commands := twoRuns(t, s)
	unbroken, broken := folder{Ctl: WarmFolder(t)}, folder{Ctl: Ctl{T: t, Data: t.TempDir()}}
	kills := 0
	kill := func(args []string, reached func() bool) {
		if killAt(broken.Ctl, args, reached) {
			kills++
		}
	}
	kill(commands[0], func() bool { return broken.filled("postgres/") > 100 })
	unbroken.admin, broken.admin = unbroken.Superuser(), broken.Superuser()

	for i, args := range commands {
		before := map[string]int{}
		for _, stage := range stages {
			before[stage] = unbroken.filled(stage)
		}
		unbroken.Run(0, args...)
		for j, stage := range stages {
			added, share := s.random.Perm(unbroken.filled(stage)-before[stage]), (*killsPerStage+(i+j+1)%2)/2 // the commands take turns at an odd one
			for _, point := range slices.Sorted(slices.Values(added[:min(len(added), share)])) {
				if reached := func() bool { return broken.filled(stage) > before[stage]+point }; !reached() {
					kill(args, reached)
				}
			}
		}
		ExpectMembers(t, broken.JSON(args...)[0], Object{"verified": true})
	}

	for _, listing := range []string{"records", "rollups", "balances", "exports", "invoices", "quarantine", "orphans"} {
		want := unbroken.comparable(listing)
		if expectLines(t, listing, broken.comparable(listing), want); len(want) == 0 {
			t.Errorf("there are no %s to compare", listing)
		}
	}
	expectLines(t, "in the drop", broken.dropped(), unbroken.dropped())
	if got, want := fmt.Sprint(broken.AuditFolder()), fmt.Sprint(unbroken.AuditFolder()); got != want {
		t.Errorf("the files come to %s, want %s", got, want)
	}
	if t.Logf("killed it %d times", kills); kills == 0 {
		t.Error("every run ended before its kill")
	}
}

// accidents differ between any two folders, since they come of keys, random ids and the time. Retries are the kills' own trace.
var accidents = []string{
	"cdrId", "adjustmentOf", "jobId", "pricingTableId", "rollupId", "exportId", "invoiceId", "parkedId", "atraReceiptId", "objectStoreUri", "s3Key",
	"msisdnHashTo", "msisdnHashFrom", "numbersDigest", "rowHash", "chainHashPrev", "bucketRoot", "prevBucketChainHash", "chainHash",
	"fileSha256", "previousFileSha256", "pdfSha256", "signatureBase64", "createdAt", "sealedAt", "deliveredAt", "ackedAt", "generatedAt", "retryCount",
	"receivedAt", "resolvedAt", "resolvedCdrId",
}

func (f folder) comparable(listing string) (lines []string) {
	for _, item := range f.JSON(listing) {
		for _, name := range accidents {
			delete(item, name)
		}
		lines = append(lines, string(Must(json.Marshal(item))(f.T)))
	}
	return lines
}

func (f folder) dropped() []string { return namesIn(f.T, filepath.Join(f.Data, "regulator")) }

func namesIn(t testing.TB, folder string) (names []string) {
	for _, file := range Must(os.ReadDir(folder))(t) {
		names = append(names, file.Name())
	}
	return names
}
