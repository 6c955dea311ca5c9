package function

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

var (
	retries     = pacing.Backoff{First: time.Second, Most: time.Minute}
	errStopping = errors.New("the function is stopping")
)

// pass is one run of a function's work, and all the wake-ups that it answers.
type pass struct {
	traceParent string
	fresh       bool
	asked       time.Time

	done chan struct{}
	err  error // set before done is closed
}

func (p *pass) finish(err error) {
	p.err = err
	close(p.done)
}

// worker runs passes one at a time. The wake-ups that come during a pass share the
// next one, since the pass in hand may have looked before their work was committed.
type worker struct {
	*Runtime
	work   Work
	passes *prometheus.HistogramVec
	woken  chan struct{}

	mu            sync.Mutex // guards the fields below
	current, next *pass
	stopped       bool
}

func newWorker(r *Runtime, work Work) *worker {
	passes := r.Metrics.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "cdr_pass_duration_seconds",
		Help:    "Passes of the function's work, by result: done, paused or failed.",
		Buckets: prometheus.ExponentialBuckets(0.01, 4, 9),
	}, []string{"result"})
	return &worker{Runtime: r, work: work, passes: passes, woken: make(chan struct{}, 1)}
}

// wake returns the pass that answers a wake-up.
func (w *worker) wake(ctx context.Context, fresh bool) *pass {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !fresh && w.current != nil {
		return w.current
	}
	if w.next == nil {
		p := &pass{traceParent: trace.Parent(ctx), asked: time.Now(), done: make(chan struct{})}
		if w.stopped {
			p.finish(errStopping)
			return p
		}
		w.next = p
		w.woken <- struct{}{}
	}
	w.next.fresh = w.next.fresh || fresh
	return w.next
}

// run makes a pass for each wake-up. Without one, it goes on at once after a pause, and after a growing wait after a failure.
func (w *worker) run(serving, working context.Context) {
	defer w.stop()
	var last *pass
	var again <-chan time.Time // set while the last pass left work
	failures := 0
	for serving.Err() == nil {
		select {
		case <-serving.Done():
			return
		case <-again:
			// A fresh pass that failed is tried again as a fresh one. A paused pass only goes on.
			fresh := last.fresh && failures > 0
			w.wake(trace.Start(working, last.traceParent), fresh)
			<-w.woken
		case <-w.woken:
		}
		last = w.runNext(serving, working)
		again = nil
		switch {
		case last.err == nil:
			failures = 0
		case errors.Is(last.err, pacing.ErrPaused):
			failures = 0
			again = time.After(0)
		default:
			failures++
			again = time.After(retries.After(failures))
		}
	}
}

func (w *worker) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	if w.next != nil {
		w.next.finish(errStopping)
		w.next = nil
	}
}

func (w *worker) runNext(serving, working context.Context) *pass {
	w.mu.Lock()
	p := w.next
	w.current, w.next = p, nil
	w.mu.Unlock()

	// Half of a request's time goes to the work, so that the step then in hand has the rest.
	budget, cancel := context.WithDeadline(serving, p.asked.Add(w.timeout/2))
	defer cancel()
	ctx := trace.Start(working, p.traceParent)
	started := time.Now()
	err := w.DB.CheckSchema(ctx)
	if err == nil {
		err = w.work(pacing.PauseWhen(ctx, budget.Done()), p.fresh)
	}

	// From here on a wake-up needs a pass of its own, the one for this pause included.
	w.mu.Lock()
	w.current = nil
	w.mu.Unlock()
	if errors.Is(err, pacing.ErrPaused) {
		err = w.announcePause(ctx)
	}
	w.note(ctx, err, time.Since(started))
	w.relay.poke()
	p.finish(err)
	return p
}

// causeOf names the cause of a failure, as the alerts know it.
func causeOf(err error) string {
	switch {
	case errors.Is(err, keys.ErrCannotSign):
		return "signer"
	case errors.Is(err, fault.ErrOutside):
		return "outside"
	}
	return "other"
}

// note records how a pass ended: in the log, in the metrics, and in the database for the alerts.
func (w *worker) note(ctx context.Context, err error, took time.Duration) {
	var result, cause string
	switch {
	case err == nil:
		result = "done"
	case errors.Is(err, pacing.ErrPaused):
		result = "paused"
	default:
		result = "failed"
		cause = causeOf(err)
		w.Log.ErrorContext(ctx, "the work failed and will be tried again", "error", err)
	}
	w.passes.WithLabelValues(result).Observe(took.Seconds())
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	if err := w.DB.NoteFailure(ctx, w.function.Name, cause); err != nil {
		w.Log.WarnContext(ctx, "cannot note the result for the alerts", "error", err)
	}
}
