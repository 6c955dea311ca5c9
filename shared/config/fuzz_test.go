package config_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func FuzzParse(f *testing.F) {
	example, err := os.ReadFile("../../examples/config.yaml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(example)
	f.Add([]byte("operators:\n  NEW: &a {tadig: AFGNC, recordingEntity: 041299, aliases: [New Co]}\n  B: *a\n---\n"))
	f.Add([]byte("live: yes\nfiles: {encoding: windows-1256, dateOrder: day-first}\nissuer: {address: a}\nlimits: {eventsPerFile: 1_0}"))
	remedy := regexp.MustCompile(`; |: use `)
	f.Fuzz(func(t *testing.T, text []byte) {
		cfg, err := config.Parse("c.yaml", text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "c.yaml: ") || !remedy.MatchString(err.Error()) {
				t.Errorf("no file or no remedy in %q", err)
			}
			return
		}
		codes := map[tap.TADIG]bool{cfg.Sender: true}
		for _, operator := range cfg.Operators {
			for _, name := range append([]string{string(operator.ID)}, operator.Aliases...) {
				if found, ok := cfg.Operator(name); !ok || found.ID != operator.ID {
					t.Errorf("%q does not name %s", name, operator.ID)
				}
			}
			if _, err := tap.ParseTADIG(string(operator.TADIG)); err != nil || codes[operator.TADIG] || operator.RecordingEntity == "" {
				t.Errorf("took the operator %+v", operator)
			}
			codes[operator.TADIG] = true
		}
		if l := cfg.Limits; min(l.EventsPerFile, l.ReceiptsPerBatch, l.UnapprovedRerates) < 1 || len(cfg.Operators) < len(config.Default().Operators) {
			t.Errorf("took %+v", cfg)
		}
	})
}
