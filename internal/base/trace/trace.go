// Package trace carries W3C trace context from a wake-up to the logs, audit
// entries and events that it causes. The programs start a span for each piece
// of work, and whatever writes a log line, an entry or an event reads it.
package trace

import (
	"context"
	"crypto/rand"

	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
)

// Header is the name of the HTTP header, and of the CloudEvents attribute.
const Header = "traceparent"

// Start returns a context with a new span: in the trace that parent names or,
// if parent is not a valid traceparent, in a new one.
func Start(ctx context.Context, parent string) context.Context {
	carrier := propagation.MapCarrier{Header: parent}
	extracted := propagation.TraceContext{}.Extract(context.Background(), carrier)
	span := trace.SpanContextFromContext(extracted)
	if !span.IsValid() {
		var traceID trace.TraceID
		rand.Read(traceID[:])
		span = span.WithTraceID(traceID)
	}
	var spanID trace.SpanID
	rand.Read(spanID[:])
	return trace.ContextWithSpanContext(ctx, span.WithSpanID(spanID))
}

// Parent returns the traceparent of what ctx causes, or "" outside a trace.
func Parent(ctx context.Context) string {
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier[Header]
}

// ID returns the trace id in hex, or "" outside a trace.
func ID(ctx context.Context) string {
	if span := trace.SpanContextFromContext(ctx); span.IsValid() {
		return span.TraceID().String()
	}
	return ""
}
