package bus_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ghasi-sms/cdr-mediation/internal/local/natsserver"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

type fixture struct {
	*bus.Bus
	t       *testing.T
	options natsserver.Options
	server  *natsserver.Server
	sub     bus.Subscription
}

func start(t *testing.T, ackWait time.Duration) *fixture {
	t.Parallel()
	f := &fixture{t: t, options: natsserver.Options{Folder: t.TempDir(), Token: "token", Key: "key"}}
	f.sub = bus.Subscription{Durable: "test", Subjects: []cdr.EventType{cdr.EventReceipt}}
	f.server = expect.Must(natsserver.Start(f.options))(t)
	f.options.Port = expect.Must(strconv.Atoi(expect.Must(url.Parse(f.server.URL()))(t).Port()))(t)
	f.Bus = expect.Must(bus.Connect(bus.Config{URL: f.server.URL(), AckWait: ackWait}))(t)
	t.Cleanup(func() {
		f.Close()
		f.server.Close()
	})
	return f
}

func (f *fixture) publish(texts ...string) error {
	messages := make([]bus.Message, len(texts))
	for i, text := range texts {
		messages[i] = bus.Message{Subject: cdr.EventReceipt, Data: []byte(text), ID: fmt.Sprintf("%.20s", text)}
	}
	return f.Publish(f.t.Context(), messages)
}

// consume runs a consumer until stop is called or the test ends.
func (f *fixture) consume(handle func([]bus.Message) error) (stop func()) {
	ctx, cancel := context.WithCancel(f.t.Context())
	var running sync.WaitGroup
	running.Go(func() { f.Consume(ctx, f.sub, handle) })
	f.t.Cleanup(running.Wait)
	return func() {
		cancel()
		running.Wait()
	}
}

// awaitEmpty gives up once the test has failed, since that may have ended the consumer.
func (f *fixture) awaitEmpty() {
	for !f.t.Failed() {
		if backlog, err := f.Backlog(f.t.Context(), f.sub); err == nil && backlog == (bus.Backlog{}) {
			return
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func (f *fixture) jetStream() jetstream.JetStream {
	conn := expect.Must(nats.Connect(f.server.URL()))(f.t)
	f.t.Cleanup(conn.Close)
	return expect.Must(jetstream.New(conn))(f.t)
}

func TestSlowAndFailingCommitsUseUpNoDelivery(t *testing.T) {
	const ackWait = 1500 * time.Millisecond
	f := start(t, ackWait)
	if err := f.publish("one"); err != nil {
		t.Fatal(err)
	}
	tries := 0
	stop := f.consume(func([]bus.Message) error {
		if tries++; tries < 4 {
			return errors.New("the database is away")
		}
		if backlog := expect.Must(f.Backlog(t.Context(), f.sub))(t); backlog.Messages != 1 || backlog.Oldest.IsZero() {
			t.Errorf("acknowledged before the commit: %+v", backlog)
		}
		time.Sleep(ackWait * 3 / 2)
		return nil
	})
	f.awaitEmpty()
	stop()
	info := expect.Must(f.jetStream().Consumer(t.Context(), "SMS_DLR", "test"))(t).CachedInfo()
	if tries != 4 || info.Delivered.Consumer != 1 || info.Config.MaxDeliver != -1 {
		t.Errorf("%d tries of %d deliveries, at most %d", tries, info.Delivered.Consumer, info.Config.MaxDeliver)
	}
}

func TestBatchOfAnEndedConsumerGoesToTheNext(t *testing.T) {
	f := start(t, time.Hour)
	if err := f.publish("one"); err != nil {
		t.Fatal(err)
	}
	seen := make(chan string, 100)
	stop := f.consume(func(m []bus.Message) error {
		seen <- "failed " + string(m[0].Data)
		return errors.New("no")
	})
	<-seen
	stop()
	f.consume(func(m []bus.Message) error {
		seen <- fmt.Sprintf("%s %s:%d", m[0].Data, m[0].Stream, m[0].Sequence)
		return nil
	})
	for got := range seen {
		if got == "one SMS_DLR:1" {
			return
		} else if got != "failed one" {
			t.Fatal(got)
		}
	}
}

func TestBatchPulledAheadNeverOvertakes(t *testing.T) {
	f := start(t, time.Hour)
	var texts []string
	for i := range 20 {
		texts = append(texts, strconv.Itoa(i)+strings.Repeat(" ", 900<<10))
	}
	if err := f.publish(texts...); err != nil {
		t.Fatal(err)
	}
	var first atomic.Int64
	stop := f.consume(func(batch []bus.Message) error {
		if first.Store(int64(len(batch))); batch[0].Sequence != 1 {
			t.Errorf("message %d came while the first was failing", batch[0].Sequence)
		}
		return errors.New("the database is away")
	})
	js := f.jetStream()
	held := func() int64 {
		return int64(expect.Must(js.Consumer(t.Context(), "SMS_DLR", "test"))(t).CachedInfo().NumAckPending)
	}
	for first.Load() == 0 || held() <= first.Load() {
		time.Sleep(5 * time.Millisecond)
	}
	if stop(); held() > first.Load()+5 {
		t.Errorf("%d messages were pulled while a batch of %d failed; want one batch more", held(), first.Load())
	}
	seen := map[uint64]bool{}
	stop = f.consume(func(batch []bus.Message) error {
		for _, m := range batch {
			seen[m.Sequence] = true
		}
		return nil
	})
	f.awaitEmpty()
	if stop(); len(seen) != len(texts) {
		t.Errorf("%d of %d messages reached the next consumer", len(seen), len(texts))
	}
}

func TestMessagesOutlastARestartInBoundedBatches(t *testing.T) {
	f := start(t, time.Hour)
	var texts []string
	for i := range 12 {
		texts = append(texts, strconv.Itoa(i)+strings.Repeat(" ", 900<<10))
	}
	// The repeat has the same ids, so the server drops it.
	if err := errors.Join(f.publish(texts...), f.publish(texts[:3]...)); err != nil {
		t.Fatal(err)
	}
	f.server.Close()
	if f.publish("lost") == nil {
		t.Error("publishing to no server succeeded")
	}
	var got []string
	stop := f.consume(func(batch []bus.Message) error {
		if len(batch) > 5 {
			t.Errorf("a batch of %d large messages", len(batch))
		}
		for _, m := range batch {
			got = append(got, strings.TrimSpace(string(m.Data)))
		}
		return nil
	})
	f.server = expect.Must(natsserver.Start(f.options))(t)
	f.awaitEmpty()
	stop()
	// What the client had buffered while the server was away may still arrive.
	if all := strings.TrimSuffix(strings.Join(got, " "), " lost"); all != "0 1 2 3 4 5 6 7 8 9 10 11" {
		t.Errorf("got %s", all)
	}
}

func TestSomeoneElsesStreamIsUsed(t *testing.T) {
	f := start(t, time.Hour)
	expect.Must(f.jetStream().CreateStream(t.Context(), jetstream.StreamConfig{Name: "GATEWAY", Subjects: []string{"sms.>"}}))(t)
	if err := errors.Join(f.MakeStreams(t.Context()), f.publish("one")); err != nil {
		t.Fatal(err)
	}
	streams := make(chan string, 1)
	f.consume(func(m []bus.Message) error {
		streams <- m[0].Stream
		return nil
	})
	if stream := <-streams; stream != "GATEWAY" {
		t.Errorf("read from %s", stream)
	}
	if _, err := nats.Connect(strings.Replace(f.server.URL(), "token@", "", 1)); err == nil {
		t.Error("the server let in a client without its token")
	}
}
