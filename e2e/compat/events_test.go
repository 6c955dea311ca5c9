package compat

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

const eventsFolder, schemaSuffix = "docs/events", ".schema.json"

// eventsOf returns the schema of each of a tree's events, by its type.
func eventsOf(t testing.TB, root string) map[string]*schema {
	all := map[string]*schema{}
	for _, path := range Must(filepath.Glob(filepath.Join(root, eventsFolder, "*"+schemaSuffix)))(t) {
		all[strings.TrimSuffix(filepath.Base(path), schemaSuffix)] = readDocument[*schema](t, path)
	}
	delete(all, "common")
	return all
}

func eventBreaks(release, build map[string]*schema) []string {
	var c comparison
	for _, event := range slices.Sorted(maps.Keys(release)) {
		c.schemas(event, answer, release[event], build[event])
	}
	return c.breaks
}

func TestReleaseEvents(t *testing.T) {
	release, build := trees(t)
	released := eventsOf(t, release.root)
	if released["cdr.generated.v1"] == nil {
		t.Fatal("the release was misread")
	}
	t.Logf("%d events", len(released))
	expectNoBreaks(t, eventBreaks(released, eventsOf(t, build.root)))
}

func TestAChangedEventIsNoticed(t *testing.T) {
	release := eventsOf(t, Root)
	expectBreak(t, eventBreaks(release, nil), "cdr.generated.v1: is gone")
	for _, e := range []edit{
		{`"creditNote": {`, `"dueDate": {"type": "string"}, "creditNote": {`, ""},
		{`"creditNote": {`, `"credit": {`, "billing.invoice.voided.v1.creditNote: is gone"},
		{`"required": ["invoiceId", `, `"required": [`, "no longer has the rule required invoiceId"},
		{`"money": {"type": "string"`, `"money": {"type": "number"`, "billing.account.low.v1.balance: no longer has the rule type string"},
		{`"FINALIZED", "VOID"`, `"FINALIZED", "CANCELLED"`, "status: can no longer be VOID"},
	} {
		changed := t.TempDir()
		NoError(t, os.CopyFS(filepath.Join(changed, eventsFolder), os.DirFS(filepath.Join(Root, eventsFolder))))
		common := filepath.Join(changed, eventsFolder, "common"+schemaSuffix)
		NoError(t, os.WriteFile(common, []byte(e.applyTo(t, common)), 0o644))
		expectBreak(t, eventBreaks(release, eventsOf(t, changed)), e.phrase)
	}
}
