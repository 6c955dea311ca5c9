package function

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/cloudevents/sdk-go/v2/binding"
	"github.com/cloudevents/sdk-go/v2/event"
	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const (
	// eventSource is the same whichever function relays an event, since a source and an id together identify an event.
	eventSource = "/cdr-mediation"
	// relayInterval is how soon the events that a dead process left go out.
	relayInterval = 5 * time.Second
	sinkTimeout   = 30 * time.Second
)

// sender delivers events in order, and returns how many arrived.
type sender func(context.Context, []store.Event) (int, error)

// relay empties the outbox, whoever filled it.
type relay struct {
	*Runtime
	senders   map[store.Destination]sender
	published *prometheus.CounterVec
	poked     chan struct{}
}

func newRelay(r *Runtime) *relay {
	senders := map[store.Destination]sender{}
	if r.Bus != nil {
		senders["nats"] = func(ctx context.Context, events []store.Event) (int, error) {
			return publish(ctx, r.Bus, events)
		}
	}
	if sink := r.Env.URL(settings.Sink, "http", "https"); sink != nil {
		senders["sink"] = func(ctx context.Context, events []store.Event) (int, error) {
			for i, e := range events {
				if err := post(ctx, sink.String(), e); err != nil {
					return i, err
				}
			}
			return len(events), nil
		}
	}
	published := r.Metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "cdr_events_published_total", Help: "Events sent from the outbox, by destination.",
	}, []string{"destination"})
	return &relay{Runtime: r, senders: senders, published: published, poked: make(chan struct{}, 1)}
}

// poke says that there may be new events.
func (r *relay) poke() {
	select {
	case r.poked <- struct{}{}:
	default:
	}
}

func (r *relay) run(serving, working context.Context) {
	// When serving ends, the flush in hand gets a moment to finish. If it were cut
	// off, its events would still be locked when the process's last flush looks for them.
	ctx, cancel := context.WithCancel(working)
	defer cancel()
	stopWatching := context.AfterFunc(serving, func() { time.AfterFunc(probeTimeout, cancel) })
	defer stopWatching()
	for serving.Err() == nil {
		r.flush(ctx)
		select {
		case <-r.poked:
		case <-time.After(relayInterval):
		case <-serving.Done():
		}
	}
}

// flushBriefly is the last flush of a process that ends. Another process sends the events that it has no time for.
func (r *relay) flushBriefly(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	r.flush(ctx)
}

// flush sends all waiting events, to one destination after the other. If both
// were served at once, each would pass over the events that the other has locked.
func (r *relay) flush(ctx context.Context) {
	all := slices.Sorted(maps.Keys(r.senders))
	for _, to := range all {
		send := func(events []store.Event) (int, error) { return r.senders[to](ctx, events) }
		for {
			sent, err := r.DB.RelayEvents(ctx, to, all, send)
			r.published.WithLabelValues(string(to)).Add(float64(sent))
			if err != nil && ctx.Err() == nil {
				r.Log.Warn("events wait in the outbox", "error", err)
			}
			if err != nil || sent == 0 {
				break
			}
		}
	}
}

func cloudEvent(stored store.Event) *event.Event {
	e := event.New()
	e.SetID(stored.ID.String())
	e.SetSource(eventSource)
	e.SetType(string(stored.Type))
	e.SetSubject(stored.Subject)
	e.SetTime(stored.Time.Time())
	e.SetDataContentType(event.ApplicationJSON)
	e.DataEncoded = stored.Data
	if stored.TraceParent != "" {
		e.SetExtension(trace.Header, stored.TraceParent)
	}
	return &e
}

func publish(ctx context.Context, to *bus.Bus, events []store.Event) (int, error) {
	messages := make([]bus.Message, len(events))
	for i, e := range events {
		text, err := cloudEvent(e).MarshalJSON()
		if err != nil {
			return 0, err
		}
		messages[i] = bus.Message{Subject: e.Type, ID: e.ID.String(), ContentType: event.ApplicationCloudEventsJSON, Data: text}
	}
	if err := to.Publish(ctx, messages); err != nil {
		return 0, err
	}
	return len(events), nil
}

// sinkClient follows no redirect, which would turn the POST into a GET and lose the event.
var sinkClient = &http.Client{
	Timeout:       sinkTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

func post(ctx context.Context, sink string, e store.Event) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, sink, nil)
	if err != nil {
		return err
	}
	if err := cehttp.WriteRequest(ctx, binding.ToMessage(cloudEvent(e)), request); err != nil {
		return err
	}
	response, err := sinkClient.Do(request)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, io.LimitReader(response.Body, 64<<10))
	if response.StatusCode/100 != 2 {
		err = fmt.Errorf("the sink answered %s", response.Status)
	}
	return errors.Join(err, response.Body.Close())
}
