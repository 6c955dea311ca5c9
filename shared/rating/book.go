// Package rating prices records, and loads the tariffs, accounts and costs
// that prices come from.
package rating

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// The currencies of traffic that has no known account.
const (
	domesticCurrency      cdr.Currency = "AFN"
	internationalCurrency cdr.Currency = "USD"
)

// Cache keeps the [Book] of one database. Its zero value is ready, and it is
// safe for concurrent use.
type Cache struct {
	book    atomic.Pointer[Book]
	loading sync.Mutex // so that a new version is read once, not once an operator
}

// Book returns the prices in force now. It reads more than the version only when that has changed.
func (c *Cache) Book(ctx context.Context, from store.Pricing) (*Book, error) {
	if book, _, err := c.current(ctx, from); book != nil || err != nil {
		return book, err
	}
	c.loading.Lock()
	defer c.loading.Unlock()
	book, version, err := c.current(ctx, from)
	if book != nil || err != nil {
		return book, err
	}
	if book, err = ReadBook(ctx, from, version); err != nil {
		return nil, err
	}
	c.book.Store(book)
	return book, nil
}

// current returns the stored version, and the cached book if it is of that version.
func (c *Cache) current(ctx context.Context, from store.Pricing) (*Book, store.PricingVersion, error) {
	version, err := from.Version(ctx)
	if book := c.book.Load(); err == nil && book != nil && book.version == version {
		return book, version, nil
	}
	return nil, version, err
}

// Book is one version of the tariffs and accounts. It never changes.
type Book struct {
	version  store.PricingVersion
	accounts map[cdr.AccountID]*plan
	tariffs  map[tariffKey][]store.PricingRow[cdr.Tariff] // by date, with no overlaps
}

// plan is what rating needs of an account. Accounts share the few that there are.
type plan struct {
	tier     cdr.Tier
	currency cdr.Currency
}

// tariffKey is what two tariffs may not share on one date.
type tariffKey struct {
	tier  cdr.Tier
	route cdr.Route
}

func keyOfTariff(t cdr.Tariff) tariffKey { return tariffKey{t.Tier, t.Route} }

// ReadBook returns the prices of one version.
func ReadBook(ctx context.Context, from store.Pricing, version store.PricingVersion) (*Book, error) {
	b := &Book{version, map[cdr.AccountID]*plan{}, map[tariffKey][]store.PricingRow[cdr.Tariff]{}}
	err := from.EachTariff(ctx, version, func(row store.PricingRow[cdr.Tariff]) {
		key := keyOfTariff(row.Value)
		b.tariffs[key] = append(b.tariffs[key], row)
	})
	if err != nil {
		return nil, err
	}
	for _, rows := range b.tariffs {
		slices.SortFunc(rows, func(a, b store.PricingRow[cdr.Tariff]) int { return cmp.Compare(a.Period.From, b.Period.From) })
	}
	plans := map[plan]*plan{}
	return b, from.EachAccount(ctx, version, func(row store.PricingRow[cdr.Account]) {
		p := plan{row.Value.Tier, row.Value.Currency}
		if plans[p] == nil {
			plans[p] = new(p)
		}
		b.accounts[row.Value.ID] = plans[p]
	})
}

// Price returns the price of r on the local date of its event. With no tariff,
// it has only a currency. Price does not allocate.
func (b *Book) Price(r *cdr.Record) cdr.Price {
	p := b.planOf(r)
	route, day := cdr.Route{Operator: r.Operator, Direction: r.Direction, Currency: p.currency}, r.LocalDate()
	row := b.tariff(tariffKey{p.tier, route}, day)
	if row == nil {
		row = b.tariff(tariffKey{cdr.AnyTier, route}, day)
	}
	if row == nil {
		return cdr.Price{Currency: p.currency}
	}
	return priceBy(row, r)
}

func (b *Book) planOf(r *cdr.Record) plan {
	if known := b.accounts[r.AccountID]; known != nil {
		return *known
	}
	if r.ChargeType == cdr.ChargeInternationalMT {
		return plan{cdr.AnyTier, internationalCurrency}
	}
	return plan{cdr.AnyTier, domesticCurrency}
}

func priceBy(row *store.PricingRow[cdr.Tariff], r *cdr.Record) cdr.Price {
	return cdr.Price{
		Currency: row.Value.Currency, Priced: true, Charge: charge(&row.Value, r),
		PricingTableID: row.ID, TariffClass: row.Value.Class,
	}
}

// Pricer returns a function that prices by one tariff, whatever the date and tier, and
// gives no price to a record that is not on its route. It returns nil if the book lacks the tariff.
func (b *Book) Pricer(tariff cdr.PricingTableID) func(*cdr.Record) cdr.Price {
	for key, rows := range b.tariffs {
		if i := slices.IndexFunc(rows, func(row store.PricingRow[cdr.Tariff]) bool { return row.ID == tariff }); i >= 0 {
			return func(r *cdr.Record) cdr.Price {
				if key.route != (cdr.Route{Operator: r.Operator, Direction: r.Direction, Currency: b.planOf(r).currency}) {
					return cdr.Price{}
				}
				return priceBy(&rows[i], r)
			}
		}
	}
	return nil
}

func (b *Book) tariff(key tariffKey, day cdr.Day) *store.PricingRow[cdr.Tariff] {
	rows := b.tariffs[key]
	i, _ := slices.BinarySearchFunc(rows, day, func(row store.PricingRow[cdr.Tariff], day cdr.Day) int {
		return cmp.Compare(row.Period.To, day)
	})
	if i == len(rows) || rows[i].Period.From > day {
		return nil
	}
	return &rows[i]
}

// charge cannot overflow: see maxPrice.
func charge(t *cdr.Tariff, r *cdr.Record) cdr.Amount {
	if !t.ChargeFailed && r.FinalState != cdr.Delivered {
		return 0
	}
	units := 1
	if t.Model == cdr.PerSegment {
		units = r.Segments
	}
	increments := (max(units, t.MinimumUnits) + t.IncrementUnits - 1) / t.IncrementUnits
	return t.SetupFee + cdr.Amount(increments*t.IncrementUnits)*t.UnitPrice
}
