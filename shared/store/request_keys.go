package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Reply is the answer that a request with an idempotency key was given.
//
// Deprecated: internal to the stages; use the API, and send it an Idempotency-Key.
type Reply struct {
	Status int
	Body   []byte
}

// ClaimRequest returns the reply that a key was given in the last 7 days. If it
// has none, the caller now holds the key, and must call [Store.SettleRequest].
// A claim lapses after 10 minutes, which no request outlasts.
//
// Deprecated: internal to the stages; use the API, and send it an Idempotency-Key.
func (s *Store) ClaimRequest(ctx context.Context, key, fingerprint cdr.Hash) (*Reply, error) {
	var batch pgx.Batch
	batch.Queue(`DELETE FROM cdr.request_keys WHERE claimed_at < now() - interval '7 days'
		OR request_key = $1 AND status IS NULL AND claimed_at < now() - interval '10 minutes'`, hashColumn(key))

	var claimed bool
	claim := batch.Queue(`
		WITH mine AS (INSERT INTO cdr.request_keys VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING 1)
		SELECT EXISTS (SELECT FROM mine)`, hashColumn(key), hashColumn(fingerprint))
	claim.QueryRow(func(row pgx.Row) error { return row.Scan(&claimed) })

	var sameRequest bool
	var reply Reply
	read := batch.Queue(`SELECT fingerprint = $2, coalesce(status, 0), body FROM cdr.request_keys WHERE request_key = $1`,
		hashColumn(key), hashColumn(fingerprint))
	read.QueryRow(func(row pgx.Row) error { return row.Scan(&sameRequest, &reply.Status, &reply.Body) })

	const underWay = "a request with this Idempotency-Key is under way; try again"
	err := s.pool.SendBatch(ctx, &batch).Close()
	switch {
	case errors.Is(err, pgx.ErrNoRows): // its holder freed the key between our claim and our read
		return nil, fault.Conflict.Errorf(underWay)
	case err != nil:
		return nil, err
	case claimed:
		return nil, nil
	case !sameRequest:
		return nil, fault.Invalid.Errorf("this Idempotency-Key was used for another request; give each its own")
	case reply.Status == 0:
		return nil, fault.Conflict.Errorf(underWay)
	}
	return &reply, nil
}

// SettleRequest keeps the reply to a claimed key. A nil reply frees the key for another try.
//
// Deprecated: internal to the stages; use the API, and send it an Idempotency-Key.
func (s *Store) SettleRequest(ctx context.Context, key cdr.Hash, reply *Reply) (err error) {
	if reply == nil {
		_, err = s.pool.Exec(ctx, `DELETE FROM cdr.request_keys WHERE request_key = $1`, hashColumn(key))
		return err
	}
	_, err = s.pool.Exec(ctx, `UPDATE cdr.request_keys SET status = $2, body = $3 WHERE request_key = $1`,
		hashColumn(key), reply.Status, reply.Body)
	return err
}
