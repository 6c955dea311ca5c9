package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

const example = "../../examples/config.yaml"

var zonesByName = cmp.Transformer("name", cdr.Zone.String)

func parse(t *testing.T, text string) *config.Config {
	t.Helper()
	cfg, err := config.Parse("c.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func exampleText(t *testing.T) string {
	t.Helper()
	_, text, err := config.ReadFile(example)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestFilesThatMeanTheDefaults(t *testing.T) {
	for _, text := range []string{"", "# nothing\n", "---\n", "limits:\noperators:\n  AWCC:\n---\n", exampleText(t)} {
		if diff := cmp.Diff(config.Default(), parse(t, text), zonesByName); diff != "" {
			t.Errorf("%.30q: %s", text, diff)
		}
	}
}

func TestFileOverridesAndAdds(t *testing.T) {
	got := parse(t, `
operators:
  ETS: {tadig: afgea, aliases: اتصالات, zone: UTC}
  NEWCO: {tadig: AFGNC, recordingEntity: 041299, aliases: [New Co]}
settlementZone: Asia/Tehran
region: no
serviceCenter: +93700000001
limits: {eventsPerFile: 50_000}
`)
	want := config.Default()
	want.Zone, _ = cdr.LoadZone("Asia/Tehran")
	want.Region, want.ServiceCenter, want.Limits.EventsPerFile = "NO", "+93700000001", 50_000
	for i := range want.Operators {
		want.Operators[i].Zone = want.Zone
	}
	want.Operators[1] = config.Operator{
		ID: "ETS", Aliases: []string{"اتصالات"}, TADIG: "AFGEA", RecordingEntity: "9999903", Networks: []string{"41250"},
	}
	added := config.Operator{ID: "NEWCO", Aliases: []string{"New Co"}, TADIG: "AFGNC", RecordingEntity: "041299", Zone: want.Zone}
	want.Operators = append(want.Operators[:5:5], added, want.Operators[5], want.Operators[6])
	if diff := cmp.Diff(want, got, zonesByName); diff != "" {
		t.Error(diff)
	}
}

func TestRefusals(t *testing.T) {
	var crowd strings.Builder
	for i := range 94 {
		fmt.Fprintf(&crowd, "  O%d: {tadig: AFG%02d, recordingEntity: 4120%02d}\n", i, i, i)
	}
	for _, c := range []struct{ text, want string }{
		{"\nzone: UTC", "line 2: zone: unknown key; the keys here are settlementZone,"},
		{"limits:\n  eventPerFile: 5", "line 2: limits.eventPerFile: unknown key"},
		{"live: false\nlive: true", "line 2: live: also set on line 1"},
		{"operators:\n  ETS:\n  ETS:", "line 3: operators.ETS: also set on line 2"},
		{"settlementZone: Kabul", "line 1: settlementZone: not a time zone"},
		{"region: ZZ", "line 1: region: not a region"},
		{"sender: AFG", "line 1: sender: "},
		{"sender:", "line 1: sender: no value"},
		{"sender: [AFGGS]", "line 1: sender: a list or a mapping"},
		{"serviceCenter: 0700000001", "line 1: serviceCenter: not an E.164 number"},
		{"live: maybe", "line 1: live: neither true nor false"},
		{"limits: {eventsPerFile: 0}", "limits.eventsPerFile: not a whole number from 1 to 200000"},
		{"limits: {receiptsPerBatch: 20001}", "limits.receiptsPerBatch: not a whole number from 1 to 20000"},
		{"operators:\n  - id: AWCC", "line 1: operators: not a mapping"},
		{"operators:\n  awcc:", "line 2: operators.awcc: not an operator code"},
		{"operators:\n  NEWCO: {tadig: AFGNC}", "line 2: operators.NEWCO: not a built-in operator"},
		{"operators:\n  ETS: {recordingEntity: 41250}", "line 2: operators.ETS.recordingEntity: not a recording entity"},
		{"operators:\n  AWCC: {tadig: XXX05}", "line 2: operators.AWCC.tadig: the TADIG code XXX05 is also in operators.SALAAM.tadig"},
		{"sender: XXX01", "line 1: sender: the TADIG code XXX01 is also in operators.AWCC.tadig"},
		{"operators:\n  ETS: {recordingEntity: 9999901}", "line 2: operators.ETS.recordingEntity: the recording entity 9999901 is also in"},
		{"operators:\n  ETS: {aliases: [roshan]}", "line 2: operators.ETS.aliases: the name ROSHAN is also in operators.ROSHAN"},
		{"operators:\n" + crowd.String(), "line 95: operators.O93: more than 100 operators"},
		{"live: true", "line 1: live: live files cannot carry placeholders; first set sender, serviceCenter, operators.AWCC.tadig"},
		{"region: AF\n---\nregion: PK", "line 2: a second YAML document"},
		{"```yaml\n", "line 1: found character"},
		{"limits:\n\teventsPerFile: 5", "line 2: "},
		{"region: AF\n# caf\xe9\n", "line 2: not plain UTF-8"},
		{strings.Repeat("#", 300<<10), "larger than 256 KiB"},
	} {
		_, err := config.Parse("c.yaml", []byte(c.text))
		if err == nil || !strings.HasPrefix(err.Error(), "c.yaml: ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.50q: got %v, want %s", c.text, err, c.want)
		}
	}
}

func TestGoingLiveTakesEveryRealValue(t *testing.T) {
	live := strings.NewReplacer("live: false", "live: true", "XXX", "AFG", "99999", "41299", "+999", "+937").Replace(exampleText(t))
	if !parse(t, live).Live {
		t.Error("not live")
	}
	_, err := config.Parse("c.yaml", []byte(strings.Replace(live, "4129907", "9999907", 1)))
	if err == nil || !strings.HasSuffix(err.Error(), "first set operators.INTL_OUT.recordingEntity") {
		t.Errorf("got %v", err)
	}
}

func TestFileSavedOnWindows(t *testing.T) {
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("region: PK\r\nsender: AFGGS\r\n")
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "c.yaml")
	if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, kept, err := config.ReadFile(path)
	if err != nil || cfg.Region != "PK" || cfg.Sender != "AFGGS" {
		t.Fatalf("read %+v, %v", cfg, err)
	}
	for _, text := range []string{saved, string(kept)} {
		if diff := cmp.Diff(cfg, parse(t, text), zonesByName); diff != "" {
			t.Error(diff)
		}
	}
}

func TestOperatorLookup(t *testing.T) {
	cfg := config.Default()
	for name, want := range map[string]cdr.OperatorID{"MTN_AF": "MTN_AF", "roshan": "ROSHAN", "Etisalat": "ETS", "": "", "MT": ""} {
		if got, ok := cfg.Operator(name); ok != (want != "") || ok && got.ID != want {
			t.Errorf("%q is %v, want %q", name, got, want)
		}
		raw := []byte(name)
		if n := testing.AllocsPerRun(10, func() { cfg.Operator(string(raw)) }); n != 0 {
			t.Errorf("%q takes %v allocations", name, n)
		}
	}
}
