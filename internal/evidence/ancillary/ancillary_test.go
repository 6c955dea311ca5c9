package ancillary

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/cdrtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func TestAnyRowIsReadBack(t *testing.T) {
	cdrtest.Check(t, func(t *rapid.T) {
		row, lines := cdrtest.Row(t), 0
		err := Read(bytes.NewReader(AppendLine([]byte(Header), &row, false)), func(id, _ []byte, change cdr.Amount) {
			if lines++; string(id) != row.ID.String() || change != row.Change() {
				t.Errorf("read %s and %s", id, change)
			}
		})
		if err != nil || lines != 1 {
			t.Errorf("%d lines, error %v", lines, err)
		}
	})
}

func TestAnEndlessLineIsRefused(t *testing.T) {
	if err := Read(strings.NewReader(Header+strings.Repeat("a", 1<<20)), nil); err == nil || !strings.Contains(err.Error(), "KiB") {
		t.Error(err)
	}
}
