package function

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// wake has the function do what is due, and waits for that as long as ctx
// allows. What a wake-up says is not read: it can only ask for a look.
func (r *Runtime) wake(ctx context.Context, deliveries []Delivery) (status int, err error) {
	// Every function hears that any has paused. Such an event wakes only the one that it names, to go on with its work.
	isFresh := func(d Delivery) bool { return d.Type != cdr.EventWorkPaused }
	namesThisFunction := func(d Delivery) bool { return d.Subject == r.function.Name }
	fresh := len(deliveries) == 0 || slices.ContainsFunc(deliveries, isFresh)
	concernsUs := fresh || slices.ContainsFunc(deliveries, namesThisFunction)
	if r.worker == nil || !concernsUs {
		r.relay.poke()
		return http.StatusNoContent, nil
	}
	p := r.worker.wake(ctx, fresh)
	select {
	case <-p.done:
		err = p.err
	case <-ctx.Done():
		// The request's time is up in the middle of a step. The pass goes on, and the event keeps the instance in use.
		err = r.announcePause(context.WithoutCancel(ctx))
	}
	switch {
	case err == nil:
		return http.StatusNoContent, nil
	case errors.Is(err, pacing.ErrPaused):
		return http.StatusAccepted, nil
	}
	return http.StatusServiceUnavailable, err
}

// announcePause returns [pacing.ErrPaused] once the event is in the outbox.
func (r *Runtime) announcePause(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	if err := r.DB.AnnouncePause(ctx, r.function.Name); err != nil {
		return err
	}
	r.relay.poke()
	return pacing.ErrPaused
}

// consumeWakeUps starts a consumer on each stream that has events which wake the
// function. The first word of a subject tells which stream it is in.
func (r *Runtime) consumeWakeUps() {
	byStream := map[string][]cdr.EventType{}
	for _, subject := range append([]cdr.EventType{cdr.EventWorkPaused}, r.function.WokenBy...) {
		word, _, _ := strings.Cut(string(subject), ".")
		byStream[word] = append(byStream[word], subject)
	}
	for _, subjects := range byStream {
		r.Go(func(serving, working context.Context) {
			r.consume(serving, working, bus.Subscription{Durable: r.function.Name, Subjects: subjects})
		})
	}
}

func (r *Runtime) consume(serving, working context.Context, subscription bus.Subscription) {
	r.Bus.Consume(serving, subscription, func(messages []bus.Message) error {
		deliveries := make([]Delivery, len(messages))
		for i, message := range messages {
			deliveries[i] = structured(message.Data)
			deliveries[i].Type = message.Subject // even a malformed message is a wake-up
		}
		ctx := trace.Start(working, traceOf(deliveries))
		_, err := r.wake(ctx, deliveries)
		return err
	})
}

// traceOf returns the first trace context among the deliveries, if any has one.
func traceOf(deliveries []Delivery) string {
	for _, d := range deliveries {
		if d.TraceParent != "" {
			return d.TraceParent
		}
	}
	return ""
}
