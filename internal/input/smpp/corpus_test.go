//go:build corpus

package smpp

import (
	"os"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/corpustest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestCorpusCarriersTexts(t *testing.T) {
	lines := expect.Must(os.ReadFile(corpustest.Path(t, "vectors/smpp-receipts.jsonl")))(t)
	if len(lines) == 0 {
		t.Fatal("no receipts among the vectors")
	}
	expectVectors(t, lines)
}
