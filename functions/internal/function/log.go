package function

import (
	"context"
	"log/slog"
	"os"

	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
)

func newLog(env *settings.Env) *slog.Logger {
	levels := map[string]slog.Level{"info": slog.LevelInfo, "debug": slog.LevelDebug, "warn": slog.LevelWarn, "error": slog.LevelError}
	level := levels[env.OneOf(settings.LogLevel, "info", "debug", "warn", "error")]
	return slog.New(tracing{slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: level})})
}

// tracing adds the trace id to each line that is logged inside a trace.
type tracing struct{ slog.Handler }

func (h tracing) Handle(ctx context.Context, record slog.Record) error {
	if id := trace.ID(ctx); id != "" {
		record.AddAttrs(slog.String("traceId", id))
	}
	return h.Handler.Handle(ctx, record)
}

func (h tracing) WithAttrs(attrs []slog.Attr) slog.Handler {
	return tracing{h.Handler.WithAttrs(attrs)}
}

func (h tracing) WithGroup(name string) slog.Handler { return tracing{h.Handler.WithGroup(name)} }
