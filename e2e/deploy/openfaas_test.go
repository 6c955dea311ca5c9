package deploy

import (
	"cmp"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/robfig/cron/v3"
	"sigs.k8s.io/yaml"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

// stack has the fields of OpenFaaS's stack file that ours uses.
type stack struct {
	Version  string `json:"version"`
	Provider struct {
		Name string `json:"name"`
	} `json:"provider"`
	Functions map[string]struct {
		Lang        string            `json:"lang"`
		Handler     string            `json:"handler"`
		Image       string            `json:"image"`
		BuildArgs   map[string]string `json:"build_args"`
		ReadOnly    bool              `json:"readonly_root_filesystem"`
		Limits      map[string]string `json:"limits"`
		Labels      map[string]string `json:"labels"`
		Annotations map[string]string `json:"annotations"`
		Environment map[string]string `json:"environment"`
		Secrets     []string          `json:"secrets"`
	} `json:"functions"`
}

// readStack fills in the variables from the same file that Knative's settings come from.
func readStack(t testing.TB) (s stack) {
	values := map[string]string{}
	for line := range strings.Lines(read(t, "knative/settings.env")) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		values[name] = value
	}
	NoError(t, yaml.UnmarshalStrict([]byte(os.Expand(read(t, "stack.yml"), func(variable string) string {
		name, byDefault, _ := strings.Cut(variable, ":-")
		return cmp.Or(values[name], byDefault)
	})), &s))
	return s
}

func TestOpenFaaSStack(t *testing.T) {
	const secrets = "/var/openfaas/secrets/"
	s := readStack(t)
	if len(s.Functions) != len(catalog.All()) {
		t.Fatalf("%d functions, want %d", len(s.Functions), len(catalog.All()))
	}
	for _, f := range catalog.All() {
		deployed, env := s.Functions[f.Name], environment{plain: map[string]string{}, secret: map[string]string{}}
		for _, secret := range deployed.Secrets {
			env.files = append(env.files, secrets+secret)
		}
		for name, value := range deployed.Environment {
			if setting, inFile := strings.CutSuffix(name, "_FILE"); !inFile {
				env.plain[name] = value
			} else if at := slices.Index(env.files, value); at >= 0 && strings.HasPrefix(value, secrets+f.Name) {
				env.secret[setting], env.files = path.Base(value), slices.Delete(env.files, at, at+1)
			} else {
				t.Errorf("%s: %s is not one of its own secrets", f.Name, value)
			}
		}
		env.expectToFit(t, f)
		if deployed.BuildArgs["PROGRAM"] != "functions/"+f.Name || !deployed.ReadOnly || deployed.Labels["com.openfaas.scale.zero"] != "false" ||
			(deployed.Annotations["topic"] == "cron-function") != (f.Schedule != "") {
			t.Errorf("%s is deployed as %+v", f.Name, deployed)
		}
		if f.Schedule == "" {
			continue
		}
		got, want := Must(cron.ParseStandard(deployed.Annotations["schedule"]))(t), Must(cron.ParseStandard("CRON_TZ="+zoneOf(f)+" "+f.Schedule))(t)
		for at, n := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), 0; n < 200; at, n = got.Next(at), n+1 {
			if !got.Next(at).Equal(want.Next(at)) {
				t.Fatalf("%s is woken at %s, want %s", f.Name, got.Next(at), want.Next(at))
			}
		}
	}
}
