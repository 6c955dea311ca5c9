package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// PricingVersion counts the changes to tariffs, accounts and costs.
type PricingVersion int64

// PricingValue is what a row of pricing states.
type PricingValue interface {
	cdr.Tariff | cdr.Account | cdr.Cost
}

// PricingRow is a tariff, an account or a cost as it is stored.
type PricingRow[V PricingValue] struct {
	ID     [16]byte
	Value  V
	Period cdr.Period // zero for an account
	// RemainderOf is the corrected row whose value this one carries on, if any.
	RemainderOf [16]byte
}

// inVersion selects the rows that were in force in version $1.
const inVersion = `added_in <= $1 AND (superseded_in IS NULL OR superseded_in > $1)`

// Pricing reads tariffs, accounts and costs.
type Pricing struct{ from querier }

// Pricing reads outside any transaction.
func (s *Store) Pricing() Pricing { return Pricing{s.pool} }

// Pricing reads on the transaction's own connection.
func (a *Append) Pricing() Pricing { return Pricing{a.tx} }

// Version returns the newest committed version.
func (p Pricing) Version(ctx context.Context) (version PricingVersion, err error) {
	if err := p.from.QueryRow(ctx, `SELECT version FROM billing.pricing_version`).Scan(&version); err != nil {
		return 0, fmt.Errorf("read the pricing version: %w", err)
	}
	return version, nil
}

// EachTariff visits the tariffs of a version, whatever was committed since.
func (p Pricing) EachTariff(ctx context.Context, version PricingVersion, visit func(PricingRow[cdr.Tariff])) error {
	return tariffLayout.each(ctx, p.from, visit, inVersion, version)
}

// EachAccount visits the accounts of a version, whatever was committed since.
func (p Pricing) EachAccount(ctx context.Context, version PricingVersion, visit func(PricingRow[cdr.Account])) error {
	return accountLayout.each(ctx, p.from, visit, inVersion, version)
}

// Tenants returns up to limit of the tenants that have, or had, an account.
func (p Pricing) Tenants(ctx context.Context, limit int) ([]cdr.TenantID, error) {
	rows, _ := p.from.Query(ctx, `SELECT DISTINCT tenant_id FROM billing.accounts LIMIT $1`, limit)
	return pgx.CollectRows(rows, scanID[cdr.TenantID])
}

// PricingChange is the one transaction that may change pricing. It holds up no
// append. It belongs to one goroutine, which must end it with Commit or Rollback.
type PricingChange struct {
	Tariffs  PricingTable[cdr.Tariff]
	Accounts PricingTable[cdr.Account]
	Costs    PricingTable[cdr.Cost]

	tx      pgx.Tx
	next    PricingVersion
	changed bool
}

// BeginPricingChange waits for any other change to end, and starts one.
func (s *Store) BeginPricingChange(ctx context.Context) (*PricingChange, error) {
	tx, err := s.pool.Begin(ctx)
	if err != nil {
		return nil, fmt.Errorf("begin a change of pricing: %w", err)
	}
	c := &PricingChange{tx: tx}
	if err := tx.QueryRow(ctx, `SELECT version + 1 FROM billing.pricing_version FOR UPDATE`).Scan(&c.next); err != nil {
		rollBack(ctx, tx)
		return nil, fmt.Errorf("lock the pricing version: %w", err)
	}
	c.Tariffs = PricingTable[cdr.Tariff]{c, tariffLayout}
	c.Accounts = PricingTable[cdr.Account]{c, accountLayout}
	c.Costs = PricingTable[cdr.Cost]{c, costLayout}
	return c, nil
}

// Commit stores the change as the next version, unless it is empty.
func (c *PricingChange) Commit(ctx context.Context) (err error) {
	if c.changed {
		var batch pgx.Batch
		batch.Queue(`UPDATE billing.pricing_version SET version = $1`, c.next)
		announce(ctx, &batch, cdr.EventPricingChanged, fmt.Sprint(c.next), pricingChanged{c.next})
		err = c.tx.SendBatch(ctx, &batch).Close()
	}
	if err == nil {
		err = c.tx.Commit(ctx)
	}
	if err != nil {
		return fmt.Errorf("commit a change of pricing: %w", err)
	}
	return nil
}

// Rollback drops the change. It does nothing after Commit.
func (c *PricingChange) Rollback(ctx context.Context) { rollBack(ctx, c.tx) }

// PricingTable is one kind of row within a [PricingChange].
type PricingTable[V PricingValue] struct {
	change *PricingChange
	layout pricingLayout[V]
}

// EachCurrent visits the rows that are in force.
func (t PricingTable[V]) EachCurrent(ctx context.Context, visit func(PricingRow[V])) error {
	return t.layout.each(ctx, t.change.tx, visit, `superseded_in IS NULL`)
}

// EachSuperseded visits the rows that no longer are.
func (t PricingTable[V]) EachSuperseded(ctx context.Context, visit func(PricingRow[V])) error {
	return t.layout.each(ctx, t.change.tx, visit, `superseded_in IS NOT NULL`)
}

// Replace marks some rows as superseded, and adds others.
func (t PricingTable[V]) Replace(ctx context.Context, superseded [][16]byte, added []*PricingRow[V]) error {
	if len(superseded) == 0 && len(added) == 0 {
		return nil
	}
	c, l := t.change, t.layout
	c.changed = true
	_, err := c.tx.Exec(ctx, `UPDATE billing.`+l.table+` SET superseded_in = $1 WHERE `+l.id+` = ANY ($2::uuid[])`, c.next, superseded)
	if err == nil {
		_, err = c.tx.CopyFrom(ctx, pgx.Identifier{"billing", l.table}, append(l.names(), "added_in"),
			pgx.CopyFromSlice(len(added), func(i int) ([]any, error) { return append(l.fields(added[i]), c.next), nil }))
	}
	if err != nil {
		return fmt.Errorf("write billing.%s: %w", l.table, err)
	}
	return nil
}

func (l pricingLayout[V]) each(ctx context.Context, from querier, visit func(PricingRow[V]), where string, args ...any) error {
	var row PricingRow[V]
	rows, _ := from.Query(ctx, `SELECT `+strings.Join(l.names(), ", ")+` FROM billing.`+l.table+` WHERE `+where, args...)
	_, err := pgx.ForEachRow(rows, l.fields(&row), func() error {
		visit(row)
		return nil
	})
	if err != nil {
		return fmt.Errorf("read billing.%s: %w", l.table, err)
	}
	return nil
}
