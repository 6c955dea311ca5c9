package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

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

// Pricing returns a reader of pricing that works outside any transaction.
func (s *Store) Pricing() Pricing { return Pricing{s.pool} }

// Pricing returns a reader of pricing that works on the transaction's own connection.
//
// Deprecated: internal to the stages; use [Store.Pricing].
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

// PricingPage returns the first limit rows of one kind that are in force, after the given row.
// With history, it includes the superseded rows.
func PricingPage[V PricingValue](ctx context.Context, s *Store, history bool, after [16]byte, limit int) ([]PricingRow[V], error) {
	l := layoutOf[V]()
	return collect(ctx, s, func(row pgx.CollectableRow) (r PricingRow[V], err error) {
		err = row.Scan(append(l.fields(&r), &r.AddedIn, &r.SupersededIn, &r.CreatedBy)...)
		return r, err
	}, `SELECT `+strings.Join(l.names(), ", ")+`, added_in, coalesce(superseded_in, 0), created_by
		FROM billing.`+l.table+`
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
