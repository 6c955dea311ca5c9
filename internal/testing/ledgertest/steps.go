package ledgertest

import (
	"context"
	"errors"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
)

// InSteps calls a stage that pauses after every step until it is done, and returns how often it paused.
func InSteps(ctx context.Context, t testing.TB, stage func(context.Context) error) (pauses int) {
	t.Helper()
	always := make(chan struct{})
	close(always)
	for {
		err := stage(pacing.PauseWhen(ctx, always))
		if err == nil {
			return pauses
		}
		if !errors.Is(err, pacing.ErrPaused) || pauses > 1000 {
			t.Fatal(err)
		}
		pauses++
	}
}
