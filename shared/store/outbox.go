package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// The data of the events that have no type of their own elsewhere.
type (
	bucketSealed struct {
		ID        cdr.RollupID   `json:"rollupId"`
		Operator  cdr.OperatorID `json:"operatorId"`
		Hour      cdr.Hour       `json:"bucketHour"`
		ChainHash cdr.Hash       `json:"chainHash"`
	}
	exportSigned struct {
		cdr.Export
		SignerKeyID cdr.KeyID `json:"signerKeyId"`
		Signature   []byte    `json:"signatureBase64"`
	}
	exportDelivered struct {
		exportSigned
		State cdr.DeliveryState `json:"deliveryState"`
	}
	pricingChanged struct {
		Version PricingVersion `json:"pricingVersion"`
		Action
		Added      map[string]int `json:"added"` // by table
		Superseded map[string]int `json:"superseded"`
	}
	workPaused struct {
		Function string `json:"function"`
	}
)

// AnnouncePause publishes that a function has work left. The event wakes the
// function again, even if the instance that paused is gone by then.
//
// Deprecated: internal to the stages; use the events that the functions publish.
func (s *Store) AnnouncePause(ctx context.Context, function string) error {
	var batch pgx.Batch
	auditlog.Announce(ctx, &batch, cdr.EventWorkPaused, function, workPaused{function})
	return s.pool.SendBatch(ctx, &batch).Close()
}

// Event is an event in the outbox. Each time it is sent, it is the same.
//
// Deprecated: internal to the stages; use the events that the functions publish.
type Event struct {
	ID          cdr.EventID
	Type        cdr.EventType
	Subject     string
	Time        cdr.Instant
	TraceParent string // optional
	Data        json.RawMessage
}

// Destination names a place that events go to.
//
// Deprecated: internal to the stages; use the events that the functions publish.
type Destination string

const eventsPerRelay = 500

// RelayEvents calls send with the oldest events that the destination lacks and that no one else is
// sending. send returns how many of them, counted from the first, have arrived, and RelayEvents
// returns that number. An event leaves the outbox once it has reached all destinations.
//
// Deprecated: internal to the stages; use the events that the functions publish.
func (s *Store) RelayEvents(ctx context.Context, to Destination, all []Destination, send func([]Event) (int, error)) (sent int, err error) {
	var failure error
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		var positions []int64
		rows, _ := tx.Query(ctx, `
			SELECT position, event_id, event_type, subject, occurred_at, traceparent, data FROM cdr.outbox
			WHERE $1 <> ALL (sent_to) ORDER BY position LIMIT $2 FOR UPDATE SKIP LOCKED`, to, eventsPerRelay)
		events, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (e Event, err error) {
			var position int64
			err = row.Scan(&position, (*idColumn)(&e.ID), &e.Type, &e.Subject, (*instantColumn)(&e.Time), &e.TraceParent, &e.Data)
			positions = append(positions, position)
			return e, err
		})
		if err != nil || len(events) == 0 {
			return err
		}
		// A failure does not roll the transaction back, so that the events before it are not sent again.
		sent, failure = send(events)
		var batch pgx.Batch
		batch.Queue(`DELETE FROM cdr.outbox WHERE position = ANY ($1) AND sent_to || $2::text @> $3`, positions[:sent], to, all)
		batch.Queue(`UPDATE cdr.outbox SET sent_to = sent_to || $2::text WHERE position = ANY ($1)`, positions[:sent], to)
		return tx.SendBatch(ctx, &batch).Close()
	})
	if err := errors.Join(failure, err); err != nil {
		return sent, fmt.Errorf("relay events to %s: %w", to, err)
	}
	return sent, nil
}
