package bus

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	defaultAckWait = 30 * time.Second
	maxUnacked     = 100_000
)

var retries = pacing.Backoff{First: 100 * time.Millisecond, Most: 5 * time.Second}

// Subscription names a durable consumer. Processes that use the same one share its messages.
type Subscription struct {
	Durable  string
	Subjects []cdr.EventType // of one stream
}

// Consume hands batches to handle, one at a time and in order, until ctx ends.
// It acknowledges each only after handle has returned nil.
//
// A batch that fails is held and tried again, however long that takes, and the
// server is told that it is in progress. Giving it back would count against
// its deliveries, and let later messages overtake it.
func (b *Bus) Consume(ctx context.Context, sub Subscription, handle func([]Message) error) {
	var working sync.WaitGroup
	defer working.Wait()
	// The first batch follows a turn that is over already.
	last := &turn{over: make(chan struct{}), handled: true}
	close(last.over)

	var consumer jetstream.Consumer
	for failures := 0; ctx.Err() == nil; {
		var batch []jetstream.Msg
		var err error
		if consumer == nil {
			consumer, err = b.subscribe(ctx, sub)
		}
		if err == nil {
			batch, err = pull(consumer)
		}
		if len(batch) > 0 {
			before := last
			this := &turn{over: make(chan struct{})}
			last = this
			working.Go(func() { b.work(ctx, sub, batch, handle, before, this) })
			// With a backlog, the next batch is pulled while this one is handled.
			// Without one, a batch that was pulled early would only wait longer.
			hasBacklog := pendingAfter(batch) >= uint64(len(batch))
			if !hasBacklog {
				<-this.over
			}
			<-before.over // so at most two batches are held
		} else if err == nil {
			// A pull from a consumer that was deleted can look like silence.
			_, err = consumer.Info(ctx)
		}
		if err == nil || ctx.Err() != nil {
			failures = 0
			continue
		}
		b.log.Warn("cannot pull from NATS", "consumer", sub.Durable, "error", err)
		consumer = nil
		failures++
		retries.Wait(ctx, failures)
	}
}

// turn is one batch's time with the handler.
type turn struct {
	over    chan struct{}
	handled bool // set before over is closed
}

func (b *Bus) subscribe(ctx context.Context, sub Subscription) (jetstream.Consumer, error) {
	stream, err := b.streamOf(ctx, sub.Subjects[0])
	if err != nil {
		return nil, err
	}
	config := jetstream.ConsumerConfig{
		Durable:       sub.Durable,
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       b.ackWait,
		MaxDeliver:    -1,
		MaxAckPending: maxUnacked,
	}
	for _, subject := range sub.Subjects {
		config.FilterSubjects = append(config.FilterSubjects, string(subject))
	}
	return b.js.CreateOrUpdateConsumer(ctx, stream, config)
}

// work waits for the turn before, hands the batch to handle, and replies to the server.
// If the batch before was not handled, this one is not tried, so that it cannot overtake.
func (b *Bus) work(ctx context.Context, sub Subscription, batch []jetstream.Msg, handle func([]Message) error, before, this *turn) {
	messages := make([]Message, len(batch))
	for i, m := range batch {
		messages[i] = messageOf(m)
	}
	// A reply that is lost only means a redelivery, which changes no result.
	reply := func(how func(jetstream.Msg) error) {
		for _, m := range batch {
			_ = how(m)
		}
	}
	stopReminding := every(b.ackWait/3, func() { reply(jetstream.Msg.InProgress) })
	<-before.over
	this.handled = before.handled && b.handleWithRetries(ctx, sub, messages, handle)
	close(this.over)
	stopReminding()
	if this.handled {
		reply(jetstream.Msg.Ack)
	} else {
		reply(jetstream.Msg.Nak) // this process is ending: let another have it now
	}
}

// handleWithRetries tries a batch until it is handled or ctx ends, and reports whether it was handled.
func (b *Bus) handleWithRetries(ctx context.Context, sub Subscription, messages []Message, handle func([]Message) error) bool {
	for failures := 1; ; failures++ {
		err := handle(messages)
		if err == nil {
			return true
		}
		b.log.Warn("holding a batch to try it again", "consumer", sub.Durable, "messages", len(messages), "error", err)
		if !retries.Wait(ctx, failures) {
			return false
		}
	}
}

// every calls do at each interval, until stop is called.
func every(interval time.Duration, do func()) (stop func()) {
	ticker := time.NewTicker(interval)
	stopped := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-ticker.C:
				do()
			case <-stopped:
				return
			}
		}
	})
	return func() {
		ticker.Stop()
		close(stopped)
		running.Wait()
	}
}

// Backlog is what a subscription has yet to acknowledge.
type Backlog struct {
	Messages uint64
	Oldest   time.Time // when the first of them was stored; zero if there is none
}

// Backlog asks the server, so it covers every process that shares the subscription.
func (b *Bus) Backlog(ctx context.Context, sub Subscription) (backlog Backlog, err error) {
	name, err := b.streamOf(ctx, sub.Subjects[0])
	if err != nil {
		return backlog, err
	}
	stream, err := b.js.Stream(ctx, name)
	if err != nil {
		return backlog, fmt.Errorf("read stream %s: %w", name, err)
	}
	consumer, err := stream.Consumer(ctx, sub.Durable)
	if err != nil {
		return backlog, fmt.Errorf("read consumer %s: %w", sub.Durable, err)
	}
	info := consumer.CachedInfo()
	backlog.Messages = info.NumPending + uint64(info.NumAckPending)
	if backlog.Messages == 0 {
		return backlog, nil
	}
	oldest, err := stream.GetMsg(ctx, info.AckFloor.Stream+1, jetstream.WithGetMsgSubject(string(sub.Subjects[0])))
	if err != nil {
		return backlog, fmt.Errorf("read the oldest message of %s: %w", sub.Durable, err)
	}
	backlog.Oldest = oldest.Time
	return backlog, nil
}
