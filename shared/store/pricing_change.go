package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// PricingChange is the one transaction that may change pricing. It belongs to one goroutine,
// which must end it with Commit or Rollback. Appends go on meanwhile. One waits only if it moves
// the balance of a changed account, and only while the change commits.
//
// Deprecated: internal to the stages; use package rating.
type PricingChange struct {
	Tariffs  PricingTable[cdr.Tariff]
	Accounts PricingTable[cdr.Account]
	Costs    PricingTable[cdr.Cost]
	Rates    PricingTable[cdr.ExchangeRate]

	handle
	tx   pgx.Tx
	made pricingChanged
}

// BeginPricingChange waits for any other change to end, and starts one.
//
// Deprecated: internal to the stages; use package rating.
func (s *Store) BeginPricingChange(ctx context.Context, by Action) (*PricingChange, error) {
	tx, err := s.pool.Begin(ctx)
	if err != nil {
		return nil, fmt.Errorf("begin a change of pricing: %w", err)
	}
	c := &PricingChange{
		handle: database.NewHandle(tx),
		tx:     tx,
		made:   pricingChanged{Action: by, Added: map[string]int{}, Superseded: map[string]int{}},
	}
	if err := tx.QueryRow(ctx, `SELECT version + 1 FROM billing.pricing_version FOR UPDATE`).Scan(&c.made.Version); err != nil {
		rollBack(ctx, tx)
		return nil, fmt.Errorf("lock the pricing version: %w", err)
	}
	c.Tariffs = PricingTable[cdr.Tariff]{c, tariffLayout}
	c.Accounts = PricingTable[cdr.Account]{c, accountLayout}
	c.Costs = PricingTable[cdr.Cost]{c, costLayout}
	c.Rates = PricingTable[cdr.ExchangeRate]{c, rateLayout}
	return c, nil
}

// Commit stores the change as the next version, unless it is empty.
//
// Deprecated: internal to the stages; use package rating.
func (c *PricingChange) Commit(ctx context.Context) error {
	if err := c.commit(ctx); err != nil {
		return fmt.Errorf("commit a change of pricing: %w", err)
	}
	return nil
}

func (c *PricingChange) commit(ctx context.Context) error {
	// Added has a key for each table that was changed, even if rows were only superseded there.
	if len(c.made.Added) > 0 {
		var batch pgx.Batch
		batch.Queue(`UPDATE billing.pricing_version SET version = $1`, c.made.Version)
		auditlog.Announce(ctx, &batch, cdr.EventPricingChanged, fmt.Sprint(c.made.Version), c.made)
		audit(ctx, &batch, AuditEntry{Type: "PRICING_CHANGED", Actor: c.made.Actor}, c.made)
		if err := c.tx.SendBatch(ctx, &batch).Close(); err != nil {
			return err
		}
	}
	// A new account gets a balance, and the balance of a changed account gets the new thresholds.
	if c.made.Added[accountLayout.table] > 0 {
		err := changeBalances(ctx, c.tx, `
			INSERT INTO billing.balances (account_id, currency, low_balance, suspend_below)
			SELECT account_id, currency, low_balance, suspend_below FROM billing.accounts WHERE added_in = $1 ORDER BY 1, 2
			ON CONFLICT (account_id, currency) DO UPDATE SET low_balance = excluded.low_balance, suspend_below = excluded.suspend_below`,
			c.made.Version)
		if err != nil {
			return err
		}
	}
	return c.tx.Commit(ctx)
}

// Rollback drops the change. It does nothing after Commit.
//
// Deprecated: internal to the stages; use package rating.
func (c *PricingChange) Rollback(ctx context.Context) { rollBack(ctx, c.tx) }

// PricingTable is one kind of row within a [PricingChange].
//
// Deprecated: internal to the stages; use package rating.
type PricingTable[V PricingValue] struct {
	change *PricingChange
	layout pricingLayout[V]
}

// EachCurrent visits the rows that are in force.
//
// Deprecated: internal to the stages; use package rating.
func (t PricingTable[V]) EachCurrent(ctx context.Context, visit func(PricingRow[V])) error {
	return t.layout.each(ctx, t.change.tx, visit, `superseded_in IS NULL`)
}

// EachSuperseded visits the rows that are no longer in force.
//
// Deprecated: internal to the stages; use package rating.
func (t PricingTable[V]) EachSuperseded(ctx context.Context, visit func(PricingRow[V])) error {
	return t.layout.each(ctx, t.change.tx, visit, `superseded_in IS NOT NULL`)
}

// Replace marks some rows as superseded, and adds others.
//
// Deprecated: internal to the stages; use package rating.
func (t PricingTable[V]) Replace(ctx context.Context, superseded [][16]byte, added []*PricingRow[V]) error {
	if len(superseded) == 0 && len(added) == 0 {
		return nil
	}
	c, l := t.change, t.layout
	c.made.Added[l.table] += len(added)
	c.made.Superseded[l.table] += len(superseded)
	_, err := c.tx.Exec(ctx, `UPDATE billing.`+l.table+` SET superseded_in = $1 WHERE `+l.id+` = ANY ($2::uuid[])`,
		c.made.Version, superseded)
	if err != nil {
		return fmt.Errorf("write billing.%s: %w", l.table, err)
	}
	columns := append(l.names(), "added_in", "created_by")
	values := pgx.CopyFromSlice(len(added), func(i int) ([]any, error) {
		return append(l.fields(added[i]), c.made.Version, c.made.Actor), nil
	})
	_, err = c.tx.CopyFrom(ctx, pgx.Identifier{"billing", l.table}, columns, values)
	if err != nil {
		return fmt.Errorf("write billing.%s: %w", l.table, err)
	}
	return nil
}
