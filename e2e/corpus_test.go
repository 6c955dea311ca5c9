//go:build corpus

package e2e

import (
	"os"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/corpustest"
)

func TestCorpusInvoicesComeToWhatIsExpected(t *testing.T) {
	t.Parallel()
	file := func(name string) string { return corpustest.Path(t, "two-days/"+name) }
	args := []string{
		"run", file("receipts.jsonl"), "--tariffs", file("tariffs.csv"), "--accounts", file("accounts.csv"), "--costs", file("costs.csv"),
	}
	expected := Decode(t, Must(os.ReadFile(file("expected.json")))(t))
	expectInvoices(t, args, "2026-11", expected["novemberInvoices"].(Object))
}
