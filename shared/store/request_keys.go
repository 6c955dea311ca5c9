package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Reply is the answer that a request with an idempotency key was given.
type Reply struct {
	Status int
	Body   []byte
}

// ClaimRequest returns the reply that a key was given in the last 7 days. If it
// has none, the caller now holds the key, and must call [Store.SettleRequest].
// A claim lapses after 10 minutes, which no request outlasts.
func (s *Store) ClaimRequest(ctx context.Context, key, fingerprint cdr.Hash) (*Reply, error) {
	var batch pgx.Batch
	var claimed, same bool
	var reply Reply
	batch.Queue(`DELETE FROM cdr.request_keys WHERE claimed_at < now() - interval '7 days'
		OR request_key = $1 AND status IS NULL AND claimed_at < now() - interval '10 minutes'`, hashColumn(key))
	batch.Queue(`WITH mine AS (INSERT INTO cdr.request_keys VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING 1) SELECT EXISTS (SELECT FROM mine)`,
		hashColumn(key), hashColumn(fingerprint)).QueryRow(func(row pgx.Row) error { return row.Scan(&claimed) })
	batch.Queue(`SELECT fingerprint = $2, coalesce(status, 0), body FROM cdr.request_keys WHERE request_key = $1`,
		hashColumn(key), hashColumn(fingerprint)).QueryRow(func(row pgx.Row) error { return row.Scan(&same, &reply.Status, &reply.Body) })
	switch err := s.pool.SendBatch(ctx, &batch).Close(); {
	case errors.Is(err, pgx.ErrNoRows), err == nil && !claimed && same && reply.Status == 0:
		return nil, fault.Conflict.Errorf("a request with this Idempotency-Key is under way; try again")
	case err != nil || claimed:
		return nil, err
	case !same:
		return nil, fault.Invalid.Errorf("this Idempotency-Key was used for another request; give each its own")
	}
	return &reply, nil
}

// SettleRequest keeps the reply to a claimed key or, with none, frees the key for another try.
func (s *Store) SettleRequest(ctx context.Context, key cdr.Hash, reply *Reply) (err error) {
	if reply == nil {
		_, err = s.pool.Exec(ctx, `DELETE FROM cdr.request_keys WHERE request_key = $1`, hashColumn(key))
		return err
	}
	_, err = s.pool.Exec(ctx, `UPDATE cdr.request_keys SET status = $2, body = $3 WHERE request_key = $1`, hashColumn(key), reply.Status, reply.Body)
	return err
}
