// Package perchain runs a stage on every operator's chain.
// Sealing, export, delivery, adjustment, the archive and verification call it.
package perchain

import (
	"cmp"
	"context"
	"errors"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// maxParallel keeps a stage, at three connections a chain, within the store's pool.
const maxParallel = 4

// Each runs work on the chains in parallel, and returns its results in the
// order of the operators. A chain that fails does not hold up the others.
func Each[Result any](ctx context.Context, db *store.Store, work func(store.Chain) (Result, error)) ([]Result, error) {
	all, err := db.Chains(ctx)
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(all))
	failures := make([]error, len(all))
	var group errgroup.Group
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxParallel))
	for i, c := range all {
		group.Go(func() error {
			results[i], failures[i] = work(c)
			return nil
		})
	}
	_ = group.Wait() // the failures are kept by chain

	// A chain that failed outranks one that only paused.
	var paused bool
	var failed []error
	for _, err := range failures {
		if errors.Is(err, pacing.ErrPaused) {
			paused = true
		} else if err != nil {
			failed = append(failed, err)
		}
	}
	switch {
	case len(failed) > 0:
		// If the work was stopped, say so once, and not for each chain.
		return results, cmp.Or(ctx.Err(), errors.Join(failed...))
	case paused:
		return results, pacing.ErrPaused
	}
	return results, nil
}

// Count is [Each] for work that counts what it did. It returns the sum.
func Count(ctx context.Context, db *store.Store, work func(store.Chain) (int, error)) (int, error) {
	counts, err := Each(ctx, db, work)
	sum := 0
	for _, n := range counts {
		sum += n
	}
	return sum, err
}
