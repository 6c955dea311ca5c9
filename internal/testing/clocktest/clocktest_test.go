//go:build linux

package clocktest

import (
	"testing"
	"time"
)

func TestAStepMovesOnlyTheWallClock(t *testing.T) {
	now := time.Now()
	for _, by := range []time.Duration{time.Hour, -400 * 24 * time.Hour} {
		moved := stepped(now, by)
		if wall, monotonic := moved.Round(0).Sub(now), moved.Sub(now); wall != by || monotonic != 0 {
			t.Errorf("a step of %s moves the wall clock by %s and the monotonic one by %s", by, wall, monotonic)
		}
	}
}
