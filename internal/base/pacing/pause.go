package pacing

import (
	"context"
	"errors"
)

// ErrPaused means that a stage stopped between two steps with work left.
// Calling it again goes on from there.
var ErrPaused = errors.New("paused with work left")

type pauseKey struct{}

// PauseWhen returns a context whose work pauses once signal is closed.
func PauseWhen(ctx context.Context, signal <-chan struct{}) context.Context {
	return context.WithValue(ctx, pauseKey{}, signal)
}

// PauseBefore returns [ErrPaused] if a pause has been asked for. A stage calls it before
// each step, with the number of steps that it has done. It never refuses the first
// step, so that every call of a stage gets somewhere.
func PauseBefore(ctx context.Context, done int) error {
	signal, _ := ctx.Value(pauseKey{}).(<-chan struct{})
	select {
	case <-signal:
		if done > 0 {
			return ErrPaused
		}
	default:
	}
	return nil
}
