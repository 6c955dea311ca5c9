// Package rating prices records, and loads the tariffs, accounts, costs and
// exchange rates that prices and margins come from.
package rating

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sort"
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
	c.book.Store(nil) // or two would be held at once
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

// Book is one version of all pricing. It never changes.
type Book struct {
	version  store.PricingVersion
	accounts map[cdr.AccountID]account
	tariffs  dated[tariffKey, cdr.Tariff]
	costs    dated[costKey, cdr.Cost]
	rates    dated[cdr.CurrencyPair, cdr.ExchangeRate]
}

// dated has the rows of each key by date, with no overlaps.
type dated[K comparable, V store.PricingValue] map[K][]store.PricingRow[V]

func readDated[K comparable, V store.PricingValue](ctx context.Context, from store.Pricing, version store.PricingVersion, key func(V) K) (dated[K, V], error) {
	d := dated[K, V]{}
	err := store.EachInVersion(ctx, from, version, func(row store.PricingRow[V]) { d[key(row.Value)] = append(d[key(row.Value)], row) })
	for _, rows := range d {
		slices.SortFunc(rows, func(a, b store.PricingRow[V]) int { return cmp.Compare(a.Period.From, b.Period.From) })
	}
	return d, err
}

func (d dated[K, V]) on(key K, day cdr.Day) *store.PricingRow[V] {
	rows := d[key]
	i := sort.Search(len(rows), func(i int) bool { return rows[i].Period.To >= day })
	if i == len(rows) || rows[i].Period.From > day {
		return nil
	}
	return &rows[i]
}

// account is what a book keeps of an account.
type account struct {
	tenant cdr.TenantID
	plan   *plan
}

// TenantOf returns the tenant that an account belongs to, or zero if the account is not known.
func (b *Book) TenantOf(id cdr.AccountID) cdr.TenantID { return b.accounts[id].tenant }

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
	b, plans := &Book{version: version, accounts: map[cdr.AccountID]account{}}, map[plan]*plan{}
	var errs [4]error
	b.tariffs, errs[0] = readDated(ctx, from, version, keyOfTariff)
	b.costs, errs[1] = readDated(ctx, from, version, keyOfCost)
	b.rates, errs[2] = readDated(ctx, from, version, keyOfRate)
	errs[3] = store.EachInVersion(ctx, from, version, func(row store.PricingRow[cdr.Account]) {
		p := plan{row.Value.Tier, row.Value.Currency}
		if plans[p] == nil {
			plans[p] = new(p)
		}
		b.accounts[row.Value.ID] = account{row.Value.Tenant, plans[p]}
	})
	return b, errors.Join(errs[:]...)
}

// Price returns the price of r on the local date of its event. With no tariff,
// it has only a currency. Price does not allocate.
func (b *Book) Price(r *cdr.Record) cdr.Price {
	p := b.planOf(r)
	if row := b.tariffOf(r, p); row != nil {
		return priceBy(row, r)
	}
	return cdr.Price{Currency: p.currency}
}

func (b *Book) tariffOf(r *cdr.Record, p plan) *store.PricingRow[cdr.Tariff] {
	route, day := cdr.Route{Operator: r.Operator, Direction: r.Direction, Currency: p.currency}, r.LocalDate()
	if row := b.tariffs.on(tariffKey{p.tier, route}, day); row != nil {
		return row
	}
	return b.tariffs.on(tariffKey{cdr.AnyTier, route}, day)
}

func (b *Book) planOf(r *cdr.Record) plan {
	if known := b.accounts[r.AccountID].plan; known != nil {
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

// charge cannot overflow: see maxPrice.
func charge(t *cdr.Tariff, r *cdr.Record) cdr.Amount {
	if !t.ChargeFailed && r.FinalState != cdr.Delivered {
		return 0
	}
	return t.SetupFee + cdr.Amount(units(t, r))*t.UnitPrice
}

func units(t *cdr.Tariff, r *cdr.Record) int {
	counted := 1
	if t.Model == cdr.PerSegment {
		counted = r.Segments
	}
	return (max(counted, t.MinimumUnits) + t.IncrementUnits - 1) / t.IncrementUnits * t.IncrementUnits
}
