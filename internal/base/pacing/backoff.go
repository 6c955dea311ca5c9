package pacing

import (
	"context"
	"time"
)

// Backoff doubles the wait after each failure in a row, from First up to Most.
type Backoff struct{ First, Most time.Duration }

// After returns the wait after so many failures.
func (p Backoff) After(failures int) time.Duration {
	wait := p.First
	for ; failures > 1 && wait < p.Most; failures-- {
		wait *= 2
	}
	return min(wait, p.Most)
}

// Wait sleeps for [Backoff.After], and reports whether ctx is still going.
func (p Backoff) Wait(ctx context.Context, failures int) bool {
	select {
	case <-time.After(p.After(failures)):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
