package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// warningInterval keeps a fault that is in every receipt from flooding the log.
const warningInterval = time.Minute

// warning is something that a person should look at. Each case is counted, for
// the alerts, and at most one line a minute is logged.
type warning struct {
	message string
	count   prometheus.Counter
	log     *slog.Logger
	lines   rate.Sometimes
}

// note counts n cases. The details must hold no token and no phone number.
func (w *warning) note(ctx context.Context, n int64, details ...slog.Attr) {
	if n == 0 {
		return
	}
	w.count.Add(float64(n))
	w.lines.Do(func() { w.log.LogAttrs(ctx, slog.LevelWarn, w.message, append(details, slog.Int64("inputs", n))...) })
}

// warnings are all that project-dlr has.
type warnings struct {
	quarantined, unknownAccount, early, suspect *warning
	unknownSource, refusedCallback              *warning
}

func newWarnings(r *function.Runtime) warnings {
	counts := r.Metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "cdr_intake_warnings_total",
		Help: "Input that a person should look at. kind is quarantined, unknown_account, early, suspect, unknown_source or refused_callback.",
	}, []string{"kind"})
	// Each series starts at 0, so that an alert sees its first case as an increase.
	of := func(kind, message string) *warning {
		return &warning{message: message, count: counts.WithLabelValues(kind), log: r.Log, lines: rate.Sometimes{Interval: warningInterval}}
	}
	return warnings{
		quarantined:     of("quarantined", "quarantined"),
		unknownAccount:  of("unknown_account", "recorded on an unknown account; load the account, and re-rate"),
		early:           of("early", "receipts are dated hours before their submissions; check the zone of the operator and of the source"),
		suspect:         of("suspect", "an ignored member looks like a missing field that sets the price; map it in a source"),
		unknownSource:   of("unknown_source", "a callback names an unknown source, and is not kept"),
		refusedCallback: of("refused_callback", "a callback is refused, and is not kept"),
	}
}

// noteAll notes what intake warns of.
func (w warnings) noteAll(ctx context.Context, s intake.Summary) {
	w.unknownAccount.note(ctx, s.UnknownAccount)
	w.early.note(ctx, s.Early)
	w.suspect.note(ctx, s.Suspect)

	var example []slog.Attr
	if len(s.Examples) > 0 {
		first := s.Examples[0]
		example = []slog.Attr{slog.String("source", first.Source), slog.Int64("line", first.Line), slog.String("detail", first.Detail)}
	}
	w.quarantined.note(ctx, s.Quarantined+s.SubmissionsQuarantined, example...)
}
