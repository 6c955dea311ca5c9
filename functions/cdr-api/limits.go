package main

import (
	"context"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/ghasi-sms/cdr-mediation/internal/auth"
)

const (
	// These keep the operations at work within the database's pool of connections.
	maxLight, maxHeavy = 6, 1
	queueTimeout       = 10 * time.Second
	maxCallers         = 10_000
)

// limits bounds each caller's rate, and the work that is under way.
type limits struct {
	perSecond    int
	light, heavy *semaphore.Weighted

	mu      sync.Mutex // guards callers
	callers map[string]*rate.Limiter
}

func newLimits(perSecond int) *limits {
	return &limits{
		perSecond: perSecond, light: semaphore.NewWeighted(maxLight), heavy: semaphore.NewWeighted(maxHeavy), callers: map[string]*rate.Limiter{},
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

// enter waits for a turn to work.
func (l *limits) enter(ctx context.Context, heavy bool) (leave func(), admitted bool) {
	turns := l.light
	if heavy {
		turns = l.heavy
	}
	ctx, cancel := context.WithTimeout(ctx, queueTimeout)
	defer cancel()
	return func() { turns.Release(1) }, turns.Acquire(ctx, 1) == nil
}
