package bus

import (
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// A batch is a first message, those that were waiting behind it, and any that come in soon after.
const (
	// gatherTime is how long a batch waits for more messages to come in.
	gatherTime = 5 * time.Millisecond
	// gatherCount is how many more it asks for, unless more than that were waiting.
	gatherCount   = 100
	maxBatch      = 20_000
	maxBatchBytes = 8 << 20
	// sendTime is what the server is given to send each message that was waiting.
	sendTime = 40 * time.Microsecond
	// idleWait is how long one pull waits for a first message. A pull that a
	// restarted server has forgotten costs that much.
	idleWait = 2 * time.Second
)

// pull fetches the next batch, which is empty if nothing came. It may return messages as well as an error.
func pull(consumer jetstream.Consumer) (batch []jetstream.Msg, err error) {
	gather := func(fetched jetstream.MessageBatch, err error) error {
		if err != nil {
			return err
		}
		for message := range fetched.Messages() {
			batch = append(batch, message)
		}
		return fetched.Error()
	}
	err = gather(consumer.Fetch(1, jetstream.FetchMaxWait(idleWait)))
	if err == nil && len(batch) > 0 {
		// Not FetchBytes: it makes room for a million messages at each call.
		waiting := min(pendingAfter(batch), maxBatch-1)
		wanted := max(waiting, gatherCount)
		wait := gatherTime + time.Duration(waiting)*sendTime
		err = gather(consumer.Fetch(int(wanted), jetstream.FetchMaxBytes(maxBatchBytes), jetstream.FetchMaxWait(wait)))
	}
	if errors.Is(err, jetstream.ErrMaxBytesExceeded) {
		err = nil
	}
	return batch, err
}

// pendingAfter returns how many messages were waiting when the batch's last was sent.
func pendingAfter(batch []jetstream.Msg) uint64 {
	stored, err := batch[len(batch)-1].Metadata()
	if err != nil {
		return 0
	}
	return stored.NumPending
}

func messageOf(m jetstream.Msg) Message {
	message := Message{Subject: cdr.EventType(m.Subject()), Data: m.Data(), ContentType: m.Headers().Get("Content-Type")}
	if stored, err := m.Metadata(); err == nil {
		message.Stream, message.Sequence = stored.Stream, stored.Sequence.Stream
	}
	return message
}
