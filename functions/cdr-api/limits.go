package main

import (
	"context"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
)

const (
	// These keep the operations at work within the database's pool of connections.
	maxLight, maxHeavy = 6, 1
	queueTimeout       = 10 * time.Second
	maxCallers         = 10_000

	// Bodies wait for their turn in memory, and answers for their caller. Small ones are not counted.
	maxBodiesSize, maxAnswersSize, smallBody = 16 << 20, 48 << 20, 32 << 10
)

// limits bounds each caller's rate, and the work that is under way.
type limits struct {
	perSecond    int
	light, heavy lane
	answers      *semaphore.Weighted

	mu      sync.Mutex // guards callers
	callers map[string]*rate.Limiter
}

// lane is what the light operations share, or the heavy ones.
type lane struct{ turns, bodies *semaphore.Weighted }

func newLimits(perSecond int) *limits {
	room := semaphore.NewWeighted
	return &limits{
		perSecond: perSecond, light: lane{room(maxLight), room(maxBodiesSize)}, heavy: lane{room(maxHeavy), room(maxBodiesSize)},
		answers: room(maxAnswersSize), callers: map[string]*rate.Limiter{},
	}
}

// allow counts a request. All of a tenant's users share one rate.
func (l *limits) allow(caller auth.Caller) bool {
	name := "subject " + caller.Subject
	if !caller.Tenant.IsZero() {
		name = caller.Tenant.String()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.callers[name] == nil {
		if len(l.callers) >= maxCallers { // one whose allowance is whole again is as good as new
			maps.DeleteFunc(l.callers, func(_ string, c *rate.Limiter) bool { return c.Tokens() >= float64(c.Burst()) })
		}
		l.callers[name] = rate.NewLimiter(rate.Limit(l.perSecond), 2*l.perSecond)
	}
	return l.callers[name].Allow()
}

func (l *limits) laneOf(o *operation) lane {
	if o.Heavy {
		return l.heavy
	}
	return l.light
}

// enter waits for a share of something.
func enter(ctx context.Context, room *semaphore.Weighted, share int64) (leave func(), admitted bool) {
	ctx, cancel := context.WithTimeout(ctx, queueTimeout)
	defer cancel()
	return func() { room.Release(share) }, share == 0 || room.Acquire(ctx, share) == nil
}

// shareOf returns what a body of that size counts for.
func shareOf(size int64) int64 {
	if size <= smallBody {
		return 0
	}
	return min(size, maxBodiesSize)
}
