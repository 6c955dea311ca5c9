package reconcile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

func TestDifferencesAreNamed(t *testing.T) {
	l := New(t)
	first := traffic.New(1, At(1))
	l.Take(first, first, traffic.New(2, At(2)).With("segmentCount", 2), traffic.New(3, At(3)).With("finalState", "ENROUTE"),
		traffic.New(4, At(4)).With("messageReference", "a").Bare(), traffic.New(5, At(5)).With("segmentCount", 0))
	if a := l.Reconcile(FirstDay)[0]; a.Exported || a.Money["AFN"].Ledger.String() != "0.060000" || len(a.Differences) > 0 {
		t.Errorf("before its export: %+v", a)
	}
	l.Settle(FirstDay)
	a := l.Reconcile(FirstDay)[0]
	if got := fmt.Sprint(a.Received, a.Recorded, a.Duplicate, a.NotFinal, a.Orphaned, a.Quarantined, a.Money["AFN"].TAP, a.Differences); got != "6 2 1 1 1 1 0.060000 []" {
		t.Error(got)
	}

	expect := func(want string) {
		t.Helper()
		if got := strings.Join(l.Differences(), "\n"); !strings.Contains(got, want) {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
	l.Tamper(t, `DELETE FROM cdr.parked WHERE outcome = 'orphaned'`)
	expect("6 receipts were received and 5 have an outcome")
	l.Tamper(t, `DELETE FROM cdr.records WHERE cdr_sequence = 1`)
	expect("and 4 have an outcome")
	expect("the ledger has 0.040000 AFN and its rollups 0.060000: a difference of -0.020000")
	if err := os.Remove(filepath.Join(l.Folder, "objects", string(objects.ExportKey(l.Files("AWCC")[0].Export)))); err != nil {
		t.Fatal(err)
	}
	expect("00001 is missing from storage")
	expect("unexportable, 0.000000: a difference of 0.040000")
}
