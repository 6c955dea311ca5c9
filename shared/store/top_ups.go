package store

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// TopUp is a payment into an account. A negative one takes back a mistake.
//
// Deprecated: internal to the stages; use `cdrctl balances top-up`.
type TopUp struct {
	Account  cdr.AccountID `json:"accountId"`
	Amount   cdr.Amount    `json:"amount"`
	Currency cdr.Currency  `json:"currency,omitzero"` // by default the account's
	// Reference, such as the bank's, makes it safe to repeat.
	Reference string `json:"reference"`
}

const maxReference = 64

// AddTopUp credits the account and writes an audit entry, unless that reference has been
// credited. It returns the movement, and whether it is new.
//
// Deprecated: internal to the stages; use `cdrctl balances top-up`.
func (s *Store) AddTopUp(ctx context.Context, t TopUp, by Action) (m Movement, added bool, err error) {
	t.Reference = strings.TrimSpace(t.Reference)
	if t.Amount == 0 || t.Reference == "" || !isPlain(t.Reference, maxReference) {
		return m, false, fault.Invalid.Errorf("a top-up needs an amount, and a reference of up to %d characters", maxReference)
	}
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		// This finds the balance, and fills in the account's currency if none was given.
		err := tx.QueryRow(ctx, `SELECT b.currency FROM billing.balances b JOIN billing.accounts a USING (account_id)
			WHERE account_id = $1 AND superseded_in IS NULL AND b.currency = coalesce(nullif($2, ''), a.currency)`,
			idColumn(t.Account), t.Currency).Scan(&t.Currency)
		if errors.Is(err, pgx.ErrNoRows) {
			return fault.NotFound.Errorf("no account %s, or none in that currency", t.Account)
		}
		if err != nil {
			return err
		}
		inserted, err := tx.Exec(ctx, `
			INSERT INTO billing.movements (account_id, currency, amount, reference) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
			idColumn(t.Account), t.Currency, priceColumn(t.Amount), t.Reference)
		if err != nil {
			return err
		}
		added = inserted.RowsAffected() > 0

		// The movement with this reference is the new one, or an earlier one that must be of the same payment.
		rows, _ := tx.Query(ctx, `SELECT `+movementFields+` FROM billing.movements WHERE account_id = $1 AND reference = $2`,
			idColumn(t.Account), t.Reference)
		m, err = pgx.CollectOneRow(rows, scanMovement)
		if err != nil {
			return err
		}
		amount := cdr.Sum{}.Add(t.Amount)
		if m.Amount != amount || m.Currency != t.Currency {
			return fault.Conflict.Errorf("that reference was credited with %s %s; give this payment its own", m.Amount, m.Currency)
		}
		if !added {
			return nil
		}

		var batch pgx.Batch
		audit(ctx, &batch, AuditEntry{Type: "BALANCE_TOPPED_UP", Actor: by.Actor}, struct {
			Action
			TopUp
		}{by, t})
		if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
			return err
		}
		return moveBalances(ctx, tx, []debit{{BalanceKey: m.BalanceKey, amount: m.Amount}})
	})
	if err != nil {
		err = fmt.Errorf("top up: %w", err)
	}
	return m, added, err
}
