// Package bus carries receipts and events over NATS JetStream. A message is delivered
// at least once, and is acknowledged only after it has been handled, so handlers must
// bear repeats. The functions and cdrctl call it.
package bus

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Config says how to reach NATS.
type Config struct {
	URL         string         // one or more, separated by commas; may hold a token or password
	Credentials string         // the text of a .creds file, if any
	Roots       *x509.CertPool // if set, TLS is required
	Replicas    int            // of the streams that are made; by default 1
	// AckWait is how soon the messages of a process that died go to another; by default 30 s.
	AckWait time.Duration
	Log     *slog.Logger // by default nothing is logged
}

// Bus is a connection to NATS that outlasts outages. It is safe for concurrent use.
type Bus struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	replicas int
	ackWait  time.Duration
	log      *slog.Logger
}

const requestTimeout = 10 * time.Second

// Connect returns at once, and keeps trying while the server is away.
func Connect(cfg Config) (*Bus, error) {
	b := &Bus{
		replicas: max(cfg.Replicas, 1),
		ackWait:  cmp.Or(cfg.AckWait, defaultAckWait),
		log:      cmp.Or(cfg.Log, slog.New(slog.DiscardHandler)),
	}
	options := []nats.Option{
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(500 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { b.log.Warn("NATS error", "error", err) }),
	}
	if cfg.Credentials != "" {
		options = append(options, nats.UserCredentialBytes([]byte(cfg.Credentials)))
	}
	if cfg.Roots != nil {
		options = append(options, nats.Secure(&tls.Config{RootCAs: cfg.Roots, MinVersion: tls.VersionTLS12}))
	}
	var err error
	b.conn, err = nats.Connect(cfg.URL, options...)
	if err != nil {
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	b.js, err = jetstream.New(b.conn, jetstream.WithPublishAsyncTimeout(3*requestTimeout))
	return b, err
}

// Close sends the acknowledgements that are still buffered, and disconnects.
func (b *Bus) Close() {
	if b.conn.IsConnected() {
		_ = b.conn.FlushTimeout(time.Second) // a lost one only means a redelivery
	}
	b.conn.Close()
}

const eventsAge = 30 * 24 * time.Hour

// streams are made when no stream takes their subjects. Input has no limit of
// age, since it must outlast any outage; a full stream refuses the publisher.
var streams = []jetstream.StreamConfig{
	{Name: "SMS_DLR", Subjects: []string{string(cdr.EventReceipt)}, Discard: jetstream.DiscardNew},
	{Name: "SMS_SUBMITTED", Subjects: []string{string(cdr.EventSubmission)}, Discard: jetstream.DiscardNew},
	{Name: "CDR_EVENTS", Subjects: []string{"cdr.>"}, MaxAge: eventsAge},
	{Name: "DLR_EVENTS", Subjects: []string{"dlr.>"}, MaxAge: eventsAge},
	{Name: "BILLING_PRICING", Subjects: []string{"billing.pricing.>"}, MaxAge: eventsAge},
	{Name: "BILLING_INVOICES", Subjects: []string{"billing.invoice.>"}, MaxAge: eventsAge},
	{Name: "BILLING_ACCOUNTS", Subjects: []string{"billing.account.>"}, MaxAge: eventsAge},
	{Name: "BILLING_EVENTS", Subjects: []string{string(cdr.EventBilling)}, MaxAge: eventsAge},
}

// MakeStreams makes the streams of receipts, of submissions and of the ledger's events, unless
// some stream takes their subjects already. Each other stream is made when it is first needed.
func (b *Bus) MakeStreams(ctx context.Context) error {
	for _, subject := range []cdr.EventType{cdr.EventReceipt, cdr.EventSubmission, cdr.EventAudit} {
		if _, err := b.streamOf(ctx, subject); err != nil {
			return err
		}
	}
	return nil
}

// streamOf returns the name of the stream that takes a subject. If none does, it makes the one in [streams].
func (b *Bus) streamOf(ctx context.Context, subject cdr.EventType) (name string, err error) {
	if !b.conn.IsConnected() {
		return "", errors.Join(errors.New("NATS cannot be reached"), b.conn.LastError())
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	name, err = b.js.StreamNameBySubject(ctx, string(subject))
	ours := slices.IndexFunc(streams, func(s jetstream.StreamConfig) bool {
		return strings.HasPrefix(string(subject), strings.TrimSuffix(s.Subjects[0], ">"))
	})
	if errors.Is(err, jetstream.ErrStreamNotFound) && ours >= 0 {
		stream := streams[ours]
		stream.Replicas = b.replicas
		name = stream.Name
		_, err = b.js.CreateStream(ctx, stream)
	}
	if err != nil {
		return "", fmt.Errorf("find or make the stream of %s: %w", subject, err)
	}
	return name, nil
}

// Message is one NATS message.
type Message struct {
	Subject cdr.EventType
	Data    []byte
	// ID, if set when publishing, lets the server drop a prompt repeat.
	ID string
	// ContentType is optional.
	ContentType string

	// Stream and Sequence say where a consumed message is stored.
	Stream   string
	Sequence uint64
}

// Publish returns nil once JetStream has stored every message. After an error
// any of them may be stored.
func (b *Bus) Publish(ctx context.Context, messages []Message) error {
	found := map[cdr.EventType]bool{}
	for _, m := range messages {
		if !found[m.Subject] {
			if _, err := b.streamOf(ctx, m.Subject); err != nil {
				return err
			}
			found[m.Subject] = true
		}
	}
	acks := make([]jetstream.PubAckFuture, len(messages))
	for i, m := range messages {
		out := &nats.Msg{Subject: string(m.Subject), Data: m.Data, Header: nats.Header{}}
		if m.ID != "" {
			out.Header.Set(jetstream.MsgIDHeader, m.ID)
		}
		if m.ContentType != "" {
			out.Header.Set("Content-Type", m.ContentType)
		}
		var err error
		acks[i], err = b.js.PublishMsgAsync(out, jetstream.WithStallWait(requestTimeout))
		if err != nil {
			return fmt.Errorf("publish to %s: %w", m.Subject, err)
		}
	}
	for i, ack := range acks {
		select {
		case <-ack.Ok():
		case err := <-ack.Err():
			return fmt.Errorf("publish to %s: %w", messages[i].Subject, err)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
