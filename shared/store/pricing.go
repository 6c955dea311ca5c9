package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// PricingVersion counts the changes to tariffs, accounts, costs and exchange rates.
type PricingVersion int64

// PricingValue is what a row of pricing states.
type PricingValue interface {
	cdr.Tariff | cdr.Account | cdr.Cost | cdr.ExchangeRate
}

// PricingRow is such a value as it is stored.
type PricingRow[V PricingValue] struct {
	ID     [16]byte
	Value  V
	Period cdr.Period // zero for an account
	// RemainderOf is the corrected row whose value this one carries on, if any.
	RemainderOf [16]byte

	// These are set by [PricingPage] only.
	AddedIn, SupersededIn PricingVersion
	CreatedBy             string
}

// inVersion selects the rows that were in force in version $1.
const inVersion = `added_in <= $1 AND (superseded_in IS NULL OR superseded_in > $1)`

// Pricing reads tariffs, accounts, costs and exchange rates.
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

// EachInVersion visits the rows of one kind in a version, whatever was committed since.
func EachInVersion[V PricingValue](ctx context.Context, p Pricing, version PricingVersion, visit func(PricingRow[V])) error {
	return layoutOf[V]().each(ctx, p.from, visit, inVersion, version)
}

// PricingPage returns the first limit rows of one kind after the given one: those in force or, with history, all.
func PricingPage[V PricingValue](ctx context.Context, s *Store, history bool, after [16]byte, limit int) ([]PricingRow[V], error) {
	l := layoutOf[V]()
	return collect(ctx, s, func(row pgx.CollectableRow) (r PricingRow[V], err error) {
		err = row.Scan(append(l.fields(&r), &r.AddedIn, &r.SupersededIn, &r.CreatedBy)...)
		return r, err
	}, `SELECT `+strings.Join(l.names(), ", ")+`, added_in, coalesce(superseded_in, 0), created_by FROM billing.`+l.table+`
		WHERE ($1 OR superseded_in IS NULL) AND `+l.id+` > $2 ORDER BY 1 LIMIT $3`, history, after, limit)
}

// Tenants returns up to limit of the tenants that have, or had, an account.
func (p Pricing) Tenants(ctx context.Context, limit int) ([]cdr.TenantID, error) {
	rows, _ := p.from.Query(ctx, `SELECT DISTINCT tenant_id FROM billing.accounts LIMIT $1`, limit)
	return pgx.CollectRows(rows, scanID[cdr.TenantID])
}

// TenantOf returns the tenant that an account belongs to now, or zero if the account is not known.
func (p Pricing) TenantOf(ctx context.Context, account cdr.AccountID) (tenant cdr.TenantID, err error) {
	err = p.from.QueryRow(ctx, `SELECT (SELECT tenant_id FROM billing.accounts WHERE account_id = $1 AND superseded_in IS NULL)`,
		idColumn(account)).Scan((*idColumn)(&tenant))
	return tenant, err
}

// PricingChange is the one transaction that may change pricing. It holds up no
// append, but for the balances of changed accounts while it commits. It belongs to one goroutine, which must end it with Commit or Rollback.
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
func (s *Store) BeginPricingChange(ctx context.Context, by Action) (*PricingChange, error) {
	tx, err := s.pool.Begin(ctx)
	if err != nil {
		return nil, fmt.Errorf("begin a change of pricing: %w", err)
	}
	c := &PricingChange{handle: database.NewHandle(tx), tx: tx, made: pricingChanged{Action: by, Added: map[string]int{}, Superseded: map[string]int{}}}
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
func (c *PricingChange) Commit(ctx context.Context) (err error) {
	if len(c.made.Added) > 0 {
		var batch pgx.Batch
		batch.Queue(`UPDATE billing.pricing_version SET version = $1`, c.made.Version)
		auditlog.Announce(ctx, &batch, cdr.EventPricingChanged, fmt.Sprint(c.made.Version), c.made)
		audit(ctx, &batch, AuditEntry{Type: "PRICING_CHANGED", Actor: c.made.Actor}, c.made)
		err = c.tx.SendBatch(ctx, &batch).Close()
	}
	if err == nil && c.made.Added[accountLayout.table] > 0 {
		err = changeBalances(ctx, c.tx, `
			INSERT INTO billing.balances (account_id, currency, low_balance, suspend_below)
			SELECT account_id, currency, low_balance, suspend_below FROM billing.accounts WHERE added_in = $1 ORDER BY 1, 2
			ON CONFLICT (account_id, currency) DO UPDATE SET low_balance = excluded.low_balance, suspend_below = excluded.suspend_below`, c.made.Version)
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
	c.made.Added[l.table] += len(added)
	c.made.Superseded[l.table] += len(superseded)
	_, err := c.tx.Exec(ctx, `UPDATE billing.`+l.table+` SET superseded_in = $1 WHERE `+l.id+` = ANY ($2::uuid[])`, c.made.Version, superseded)
	if err == nil {
		_, err = c.tx.CopyFrom(ctx, pgx.Identifier{"billing", l.table}, append(l.names(), "added_in", "created_by"),
			pgx.CopyFromSlice(len(added), func(i int) ([]any, error) { return append(l.fields(added[i]), c.made.Version, c.made.Actor), nil }))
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
