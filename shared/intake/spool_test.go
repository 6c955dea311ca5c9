package intake_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

func TestOrderOfLinesChangesNothing(t *testing.T) {
	t.Parallel()
	var file strings.Builder
	want := ledgertest.Must(traffic.Write(&file, 1, 600, ledgertest.Start, 30*time.Hour))(t)
	lines := strings.Split(strings.TrimSpace(file.String()), "\n")
	// Rival receipts of one message: at the same instant, and from another operator just after.
	for n := range 20 {
		rival := receipt(n, n*50).With("operatorId", "SALAAM")
		lines = append(lines, rival.String(), rival.With("segmentCount", 2).String(),
			receipt(n, n*50+1).With("eventId", nil).String())
	}

	var first []string
	for seed, batchSize := range []int{10_000, 64, 7} {
		rand.New(rand.NewPCG(uint64(seed), 0)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		l := ledgertest.New(t)
		l.Config.Limits.ReceiptsPerBatch = batchSize
		expect(t, l.TakeFile(l.File("receipts.jsonl", strings.Join(lines, "\n"))), intake.Summary{
			Recorded: want.Recorded + 20, Duplicate: want.Duplicate + 20, NotFinal: want.NotFinal,
			Quarantined: want.Quarantined + 20, Unpriced: want.Unpriced + 20,
		})
		var ledger []string
		owed := map[string]int64{}
		for _, row := range l.Records() {
			ledger = append(ledger, fmt.Sprint(row.Operator, row.Position, row.SourceEventID, row.Segments))
			if row.Priced {
				owed[fmt.Sprint(row.Operator, " ", row.Currency)] += int64(row.Owed())
			}
		}
		if differences := l.Differences(); differences != nil {
			t.Error(differences)
		}
		if first == nil {
			first = ledger
		}
		if diff := cmp.Diff(first, ledger) + cmp.Diff(want.Owed, owed); diff != "" {
			t.Errorf("in batches of %d: %s", batchSize, diff)
		}
	}
}

// Not parallel: it measures what the process allocates.
func TestLongLineIsRefusedWithoutBeingHeld(t *testing.T) {
	l := ledgertest.New(t)
	padded := func(n, size int) string {
		return receipt(n, 0).With("pad", strings.Repeat("x", size-len(receipt(n, 0).With("pad", "").String()))).String()
	}
	path := l.File("long.jsonl", "\uFEFF"+padded(1, 64<<10)+"\r\n\r\n"+padded(2, 64<<10+1)+"\n")
	file := ledgertest.Must(os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0))(t)
	if err := file.Truncate(256 << 20); err != nil { // a line of NULs
		t.Fatal(err)
	}
	ledgertest.Must(file.WriteString("\n" + receipt(3, 0).String()))(t)
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	expect(t, l.TakeFile(path), intake.Summary{Recorded: 2, Quarantined: 2})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 64<<20 {
		t.Errorf("allocated %d MiB", allocated>>20)
	}
	for i, parked := range l.Parked(cdr.Quarantined) {
		if parked.Reason != "TOO_LONG" || parked.Line != int64(3+i) || parked.Source != path {
			t.Errorf("kept as %s:%d %s", parked.Source, parked.Line, parked.Reason)
		}
	}
}

func TestGenesis(t *testing.T) {
	t.Parallel()
	for want, minutes := range map[string][]int{
		"2026-03-01T09:00:00Z":                       {90, -1, 0},
		"2025-01-25T10:00:00Z":                       {0, -400 * day},
		"line 2: eventTimestamp 2025-01-24T10:00:00": {0, -401 * day, 5},
		"line 3: eventTimestamp 2026-03-01T10:00:00": {-500 * day, -499 * day, 0},
		"is before 2000":                             {-30 * 365 * day},
	} {
		var lines string
		for n, minute := range minutes {
			lines += receipt(n, minute).String() + "\n"
		}
		path := filepath.Join(t.TempDir(), "receipts.jsonl")
		spool := intake.NewSpool(config.Default(), t.TempDir())
		if err := errors.Join(os.WriteFile(path, []byte(lines), 0o600), spool.ReadReceipts(t.Context(), path, func(int64, int64) {})); err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(spool.Genesis()); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
		spool.Close()
	}
}

// BenchmarkAppendCorrelated takes a file of b.N bare receipts in SMPP text, with and
// without the time to take their submissions.
func BenchmarkAppendCorrelated(b *testing.B) {
	l := ledgertest.New(b)
	receipts, submissions := benchmarkFiles(b)
	b.ResetTimer()
	l.TakeFile(os.DevNull, submissions)
	submitted := b.Elapsed()
	summary := l.TakeFile(receipts)
	if summary.Recorded != int64(b.N) {
		b.Fatalf("%+v", summary)
	}
	b.ReportMetric(float64(summary.Received)/(b.Elapsed()-submitted).Seconds(), "receipts/s")
	b.ReportMetric(float64(summary.Received)/b.Elapsed().Seconds(), "with-submissions/s")
}

func benchmarkFiles(b *testing.B) (receipts, submissions string) {
	var sent, delivered strings.Builder
	ledgertest.Must(traffic.WriteBare(&sent, &delivered, 1, b.N, ledgertest.Start, 8*time.Hour))(b)
	receipts, submissions = filepath.Join(b.TempDir(), "receipts"), filepath.Join(b.TempDir(), "submissions")
	if err := errors.Join(os.WriteFile(receipts, []byte(delivered.String()), 0o600), os.WriteFile(submissions, []byte(sent.String()), 0o600)); err != nil {
		b.Fatal(err)
	}
	return receipts, submissions
}
