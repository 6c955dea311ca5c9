package main

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

func TestWarningsAreAllCountedAndSeldomLogged(t *testing.T) {
	var log strings.Builder
	registry := prometheus.NewRegistry()
	w := newWarnings(&function.Runtime{Log: slog.New(slog.NewTextHandler(&log, nil)), Metrics: promauto.With(registry)})
	for range 100 {
		w.noteAll(t.Context(), intake.Summary{UnknownAccount: 1, Early: 2, Suspect: 3, Quarantined: 2, SubmissionsQuarantined: 2})
	}
	want := map[string]float64{"unknown_account": 100, "early": 200, "suspect": 300, "quarantined": 400, "unknown_source": 0, "refused_callback": 0}
	series := expect.Must(registry.Gather())(t)[0].GetMetric()
	for _, s := range series {
		kind, count := s.GetLabel()[0].GetValue(), s.GetCounter().GetValue()
		if count != want[kind] {
			t.Errorf("%s is %v", kind, count)
		}
	}
	if len(series) != len(want) || strings.Count(log.String(), "\n") != 4 {
		t.Errorf("%d series, and the log:\n%s", len(series), &log)
	}
}
