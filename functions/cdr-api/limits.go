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
	// So many light and heavy operations may run at once. Together they fit in the database's pool of connections.
	maxLight     = 6
	maxHeavy     = 1
	queueTimeout = 10 * time.Second
	maxCallers   = 10_000

	// A body is held in memory until it has been served, and an answer until its
	// caller has read it. These bound their bytes. Those up to smallBody are not counted.
	maxBodiesSize  = 16 << 20
	maxAnswersSize = 48 << 20
	smallBody      = 32 << 10
)

// limits bounds each caller's rate, and the work that is under way.
type limits struct {
	perSecond    int
	light, heavy lane
	answers      *semaphore.Weighted

	mu      sync.Mutex // guards callers
	callers map[string]*rate.Limiter
}

// lane bounds one class of operations, the light or the heavy: how many run at once, and the bytes of their bodies.
type lane struct{ turns, bodies *semaphore.Weighted }

func newLane(turns int64) lane {
	return lane{turns: semaphore.NewWeighted(turns), bodies: semaphore.NewWeighted(maxBodiesSize)}
}

func newLimits(perSecond int) *limits {
	return &limits{
		perSecond: perSecond,
		light:     newLane(maxLight),
		heavy:     newLane(maxHeavy),
		answers:   semaphore.NewWeighted(maxAnswersSize),
		callers:   map[string]*rate.Limiter{},
	}
}

// allow counts a request, and reports whether it is within its caller's rate. All of a tenant's users share one rate.
func (l *limits) allow(caller auth.Caller) bool {
	name := "subject " + caller.Subject
	if !caller.Tenant.IsZero() {
		name = caller.Tenant.String()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.callers[name] == nil {
		if len(l.callers) >= maxCallers {
			// A caller whose allowance is full again can be forgotten: a new limiter starts full.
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

// enter waits up to queueTimeout for a share of room. A caller that is admitted must call leave.
func enter(ctx context.Context, room *semaphore.Weighted, share int64) (leave func(), admitted bool) {
	ctx, cancel := context.WithTimeout(ctx, queueTimeout)
	defer cancel()
	admitted = share == 0 || room.Acquire(ctx, share) == nil
	return func() { room.Release(share) }, admitted
}

// shareOf returns what a body of that size counts for.
func shareOf(size int64) int64 {
	if size <= smallBody {
		return 0
	}
	return min(size, maxBodiesSize)
}
