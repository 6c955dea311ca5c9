package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Reread visits, in order, the messages of a subject that its stream still holds
// between two sequence numbers. It moves no durable consumer.
func (b *Bus) Reread(ctx context.Context, subject cdr.EventType, first, last uint64, visit func(Message) error) error {
	stream, err := b.streamOf(ctx, subject)
	if err != nil {
		return err
	}
	consumer, err := b.js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{
		FilterSubject:     string(subject),
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       first,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: 5 * time.Minute,
	})
	if err != nil {
		return fmt.Errorf("read stream %s: %w", stream, err)
	}
	var delivered uint64
	for left := consumer.CachedInfo().NumPending; left > 0; {
		batch, pullErr := pull(consumer)
		if pullErr == nil && len(batch) == 0 {
			pullErr = errors.New("it sends no more")
		}
		for _, m := range batch {
			// Nothing is acknowledged or sent again, so a gap in the consumer's count is a lost message.
			delivered++
			metadata, err := m.Metadata()
			if err != nil || metadata.Sequence.Consumer != delivered {
				return fmt.Errorf("read stream %s: a message went astray; try again", stream)
			}
			left = metadata.NumPending
			if metadata.Sequence.Stream > last {
				return nil
			}
			if err := visit(messageOf(m)); err != nil {
				return err
			}
		}
		if pullErr != nil {
			return fmt.Errorf("read stream %s: %w", stream, pullErr)
		}
	}
	return nil
}
