package tap_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestStoredFiles(t *testing.T) {
	expectStoredFile(t, "testdata/TDAAAAABBBBB00042", "batch 3.12 4 2147508647 0 AFN")
}

// expectStoredFile checks and dumps a file. want is its kind, release, events, charge, tax and currency.
func expectStoredFile(t *testing.T, path, want string) {
	t.Helper()
	file := expect.Must(os.ReadFile(path))(t)
	s, err := check(file)
	got := fmt.Sprintf("%s %s %d %d %d %s", s.Kind, s.Release, s.Events, s.TotalCharge, s.TotalTax, s.Currency)
	if err != nil || got != want || s.CheckName(path) != nil {
		t.Errorf("%s: got %s, %v, %v; want %s", path, got, err, s.CheckName(path), want)
	}
	if text, err := dump(file); err != nil || !isOneLineOfJSON(text) || strings.Contains(text, `"tag`) {
		t.Errorf("%s: got %s, %v", path, text, err)
	}
}
