package rig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// WriteFile writes a temporary file and returns its path.
func WriteFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Pricing returns the flags that load the tariffs and accounts of package traffic.
func Pricing(t testing.TB) []string {
	return []string{
		"--tariffs", WriteFile(t, "tariffs.csv", traffic.Tariffs),
		"--accounts", WriteFile(t, "accounts.csv", traffic.Accounts),
	}
}

// RecentTraffic returns a file of receipts whose settlement days have all ended.
func RecentTraffic(t testing.TB, messages int) (string, traffic.Expected) {
	t.Helper()
	var receipts strings.Builder
	want := Must(traffic.Write(&receipts, 5, messages, time.Now().Add(-60*time.Hour), 30*time.Hour))(t)
	return WriteFile(t, "receipts.jsonl", receipts.String()), want
}
