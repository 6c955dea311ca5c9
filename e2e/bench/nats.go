package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	receiptsSubject, receiptsStream = "sms.dlr.inbound", "SMS_DLR"

	liveRate    = 5000 // receipts a second
	liveSeconds = 30
	// warmUp is not counted: its first commits start the ledger, and make its keys and connections.
	warmUp = 2 * liveRate
)

// broker is a NATS server with its default settings. It runs in this process, on the same cores as the rest.
type broker struct {
	*ledger
	server *server.Server
	client *nats.Conn
	js     jetstream.JetStream
}

func (r *rig) newBroker(ctx context.Context, name string) *broker {
	b := &broker{ledger: r.newLedger(ctx, name)}
	b.server = must(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: r.path(name + "/nats"), NoSigs: true,
	}))
	b.server.Start()
	if !b.server.ReadyForConnections(time.Minute) {
		panic("NATS did not start")
	}
	b.client = must(nats.Connect(b.server.ClientURL()))
	b.js = must(jetstream.New(b.client))
	must(b.js.CreateStream(ctx, jetstream.StreamConfig{Name: receiptsStream, Subjects: []string{receiptsSubject}}))
	b.env = append(b.env, "CDR_NATS_URL="+b.server.ClientURL(), "CDR_HOST=127.0.0.1", "PORT=0")
	return b
}

func (b *broker) close(ctx context.Context) {
	b.client.Close()
	b.server.Shutdown()
	b.server.WaitForShutdown()
	b.drop(ctx)
}

func (b *broker) publish(line []byte) {
	must(b.js.PublishAsync(receiptsSubject, line, jetstream.WithStallWait(time.Minute)))
}

func (b *broker) startProjectDLR(ctx context.Context) *process {
	return b.start(ctx, filepath.Join(*bin, "project-dlr"))
}

// drained reports whether project-dlr has subscribed, and has acknowledged all that there is.
func (b *broker) drained(ctx context.Context) bool {
	consumer, err := b.js.Consumer(ctx, receiptsStream, "project-dlr")
	return err == nil && consumer.CachedInfo().NumPending == 0 && consumer.CachedInfo().NumAckPending == 0
}

// measureBacklog times one project-dlr from its start to its last acknowledgement.
func (r *rig) measureBacklog(ctx context.Context) measurement {
	b := r.newBroker(ctx, "from_nats")
	defer b.close(ctx)
	for line := range receiptLines(*receipts, anyTimeOfDay) {
		b.publish(line)
	}
	<-b.js.PublishAsyncComplete()
	r.settle(ctx)
	m := r.timed("NATS to commit and ack", *receipts, func() spent {
		p := b.startProjectDLR(ctx)
		p.await(func() bool { return b.drained(ctx) })
		return p.stop()
	})
	b.expectRecords(ctx, *receipts)
	return m
}

// measureLatency returns, sorted, how long each receipt took from when it was due
// to be published until its acknowledgement, which follows its commit.
func (r *rig) measureLatency(ctx context.Context) []time.Duration {
	b := r.newBroker(ctx, "live")
	defer b.close(ctx)
	messages := warmUp + min(*receipts, liveRate*liveSeconds)
	lines := slices.Collect(receiptLines(messages, func(*rand.Rand) time.Time { return time.Now() }))
	p := b.startProjectDLR(ctx)
	defer p.stop()
	p.await(func() bool { return b.drained(ctx) })
	r.settle(ctx)

	var acknowledged atomic.Int64
	started := time.Now()
	due := func(n int) time.Time { return started.Add(time.Duration(n) * time.Second / liveRate) }
	latencies := make([]time.Duration, len(lines))
	must(b.client.Subscribe("$JS.ACK.>", func(ack *nats.Msg) {
		// The subject ends with the stream's sequence, the consumer's, the time and the number pending.
		tokens := strings.Split(ack.Subject, ".")
		n := must(strconv.Atoi(tokens[len(tokens)-4])) - 1
		if string(ack.Data) == "+ACK" && latencies[n] == 0 {
			latencies[n] = time.Since(due(n))
			acknowledged.Add(1)
		}
	}))
	for n, line := range lines {
		time.Sleep(time.Until(due(n)))
		b.publish(line)
	}
	p.await(func() bool { return int(acknowledged.Load()) == len(lines) })
	b.expectRecords(ctx, messages)
	fmt.Fprintf(os.Stderr, "the longest wait while warming up: %s\n", slices.Max(latencies[:warmUp]).Round(time.Millisecond))
	return slices.Sorted(slices.Values(latencies[warmUp:]))
}

func percentile(sorted []time.Duration, p int) time.Duration { return sorted[(len(sorted)-1)*p/100] }
