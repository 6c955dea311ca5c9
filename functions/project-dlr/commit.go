package main

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

const (
	// commitTimeout ends a commit whose database has gone silent.
	commitTimeout = 2 * time.Minute
	// These bound what callers that give up and try again can pile up meanwhile.
	maxCommitSize   = 32 << 20
	maxCommitInputs = 200_000
)

var errBehind = errors.New("too many receipts wait for the database")

// committer takes receipts one commit at a time. All that arrive during a
// commit share the next, so load makes batches larger and never adds a wait.
type committer struct {
	intake   settings.Lazy[*intake.Intake]
	log      *slog.Logger
	announce func()
	warnings warnings
	outcomes *prometheus.CounterVec
	duration prometheus.Histogram

	turn sync.Mutex // held for each commit
	mu   sync.Mutex // guards open
	open *commit    // the one that receipts can still join
}

// commit is the inputs that go to the database together, whoever sent them.
type commit struct {
	inputs []intake.Input
	size   int
	done   chan struct{}
	err    error // set before done is closed
}

func newCommitter(r *function.Runtime, announce func(), warnings warnings, taker settings.Lazy[*intake.Intake]) *committer {
	return &committer{
		intake:   taker,
		log:      r.Log,
		announce: announce,
		warnings: warnings,
		outcomes: r.Metrics.NewCounterVec(
			prometheus.CounterOpts{Name: "cdr_receipts_total", Help: "Receipts, by outcome."}, []string{"outcome"}),
		duration: r.Metrics.NewHistogram(
			prometheus.HistogramOpts{Name: "cdr_commit_duration_seconds", Help: "Commits of a batch of receipts."}),
	}
}

// take returns nil once every input has a durable outcome.
func (c *committer) take(ctx context.Context, inputs []intake.Input) error {
	c.mu.Lock()
	if c.open == nil {
		c.open = &commit{done: make(chan struct{})}
		// The commit is not this caller's alone, so it outlives a caller that leaves.
		go c.run(context.WithoutCancel(ctx), c.open)
	}
	joined := c.open
	if joined.size > maxCommitSize || len(joined.inputs) > maxCommitInputs {
		c.mu.Unlock()
		return errBehind
	}
	for _, input := range inputs {
		joined.inputs = append(joined.inputs, input)
		joined.size += len(input.Text)
	}
	c.mu.Unlock()
	select {
	case <-joined.done:
		return joined.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// run waits for the commit in hand to end. It then closes next to further inputs, and commits it.
func (c *committer) run(ctx context.Context, next *commit) {
	defer close(next.done)
	c.turn.Lock()
	defer c.turn.Unlock()
	c.mu.Lock()
	c.open = nil
	c.mu.Unlock()

	timer := prometheus.NewTimer(c.duration)
	defer timer.ObserveDuration()
	ctx, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	next.err = c.store(ctx, next.inputs)
	if next.err != nil {
		c.log.ErrorContext(ctx, "receipts are not committed yet", "receipts", len(next.inputs), "error", next.err)
	}
}

func (c *committer) store(ctx context.Context, inputs []intake.Input) error {
	taker, err := c.intake(ctx)
	if err != nil {
		return err
	}
	// Even after an error, the summary counts the batches that were committed.
	summary, err := taker.Take(ctx, inputs)
	c.count(ctx, summary)
	c.announce()
	return err
}

// tidyEvery resolves what a crash left due, and prunes, until ctx ends.
func (c *committer) tidyEvery(ctx context.Context, interval time.Duration) {
	pause := pacing.Backoff{First: interval, Most: interval}
	for pause.Wait(ctx, 1) {
		if err := c.tidy(ctx); err != nil && ctx.Err() == nil {
			c.log.Warn("cannot tidy up", "error", err)
		}
	}
}

func (c *committer) tidy(ctx context.Context) error {
	taker, err := c.intake(ctx)
	if err != nil {
		return err
	}
	resolved, err := taker.Tidy(ctx)
	c.warnings.noteAll(ctx, resolved)
	return err
}

func (c *committer) count(ctx context.Context, s intake.Summary) {
	counts := map[cdr.Outcome]int64{
		cdr.Recorded:    s.Recorded,
		cdr.Duplicate:   s.Duplicate,
		cdr.NotFinal:    s.NotFinal,
		cdr.Orphaned:    s.Orphaned,
		cdr.Quarantined: s.Quarantined,
	}
	for outcome, n := range counts {
		c.outcomes.WithLabelValues(string(outcome)).Add(float64(n))
	}
	c.warnings.noteAll(ctx, s)
}
