package deploy

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
)

func promtool(t *testing.T, args ...string) {
	t.Helper()
	program, err := exec.LookPath("promtool")
	if err != nil {
		program = testserver.Tool(t, "promtool")
	}
	if output, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestAlerts(t *testing.T) {
	promtool(t, "test", "rules", root+"/monitoring/alerts_test.yaml")
	tests, runbook := read(t, "monitoring/alerts_test.yaml"), read(t, "docs/runbook.md")
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, "monitoring/alerts.yaml"), -1) {
		if !strings.Contains(tests, "alertname: "+alert[1]+"\n") || !strings.Contains(runbook, "\n## "+alert[1]+"\n") {
			t.Errorf("%s lacks a test or a runbook entry", alert[1])
		}
	}
}

func TestDashboardQueriesParse(t *testing.T) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	NoError(t, json.Unmarshal([]byte(read(t, "monitoring/dashboard.json")), &dashboard))
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, panel := range dashboard.Panels {
		rules += fmt.Sprintf("  - {record: panel%d, expr: %q}\n", i, panel.Targets[0].Expr)
	}
	path := filepath.Join(t.TempDir(), "rules.yaml")
	NoError(t, os.WriteFile(path, []byte(rules), 0o600))
	promtool(t, "check", "rules", path)
}

// Alerts may use only what the one function that always runs reports.
func TestMetricsExist(t *testing.T) {
	health := read(t, "functions/project-dlr/health.go") + read(t, "functions/project-dlr/warnings.go")
	for file, source := range map[string]string{
		"monitoring/alerts.yaml":    health,
		"monitoring/dashboard.json": health + read(t, "functions/project-dlr/commit.go") + read(t, "functions/internal/function/http.go"),
	} {
		for _, metric := range regexp.MustCompile(`cdr_\w+`).FindAllString(read(t, file), -1) {
			if !strings.Contains(source, `"`+strings.TrimSuffix(metric, "_bucket")+`"`) {
				t.Errorf("%s uses %s", file, metric)
			}
		}
	}
}
