package pacing

import (
	"context"
	"time"
)

// Backoff doubles the wait after each failure in a row, from First up to Most.
type Backoff struct{ First, Most time.Duration }

// After returns the wait after the given number of failures in a row.
func (b Backoff) After(failures int) time.Duration {
	wait := b.First
	for ; failures > 1 && wait < b.Most; failures-- {
		wait *= 2
	}
	return min(wait, b.Most)
}

// Wait sleeps for [Backoff.After], and reports whether ctx is still going.
func (b Backoff) Wait(ctx context.Context, failures int) bool {
	select {
	case <-time.After(b.After(failures)):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
