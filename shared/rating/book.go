// Package rating prices records, and loads the tariffs, accounts, costs and
// exchange rates that prices and margins come from. Pricing has numbered versions. A load
// makes a whole new version or changes nothing, and the old versions can still be read.
//
// Intake and adjust price records with a [Book]. cdrctl and the API load and list pricing.
// An outside program may ask what a message would cost with [Cache.Quote].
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
	loading sync.Mutex // so that a new version is read once, and not by every caller that needs it
}

// Book returns the prices in force now. It reads more than the version only when that has changed.
func (c *Cache) Book(ctx context.Context, from store.Pricing) (*Book, error) {
	book, _, err := c.current(ctx, from)
	if book != nil || err != nil {
		return book, err
	}
	c.loading.Lock()
	defer c.loading.Unlock()
	// Another caller may have read the new version while this one waited.
	book, version, err := c.current(ctx, from)
	if book != nil || err != nil {
		return book, err
	}
	c.book.Store(nil) // so that the old book and the new one are not both held in memory
	book, err = ReadBook(ctx, from, version)
	if err != nil {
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

func readDated[K comparable, V store.PricingValue](
	ctx context.Context, from store.Pricing, version store.PricingVersion, keyOf func(V) K,
) (dated[K, V], error) {
	d := dated[K, V]{}
	err := store.EachInVersion(ctx, from, version, func(row store.PricingRow[V]) {
		key := keyOf(row.Value)
		d[key] = append(d[key], row)
	})
	for _, rows := range d {
		slices.SortFunc(rows, func(a, b store.PricingRow[V]) int { return cmp.Compare(a.Period.From, b.Period.From) })
	}
	return d, err
}

// on returns the row of a key that applies on a day, or nil.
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

// plan is what a price depends on in an account. There are only a few plans, so accounts share them.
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
	b := &Book{version: version}
	var errs [4]error
	b.tariffs, errs[0] = readDated(ctx, from, version, keyOfTariff)
	b.costs, errs[1] = readDated(ctx, from, version, keyOfCost)
	b.rates, errs[2] = readDated(ctx, from, version, keyOfRate)
	b.accounts, errs[3] = readAccounts(ctx, from, version)
	return b, errors.Join(errs[:]...)
}

func readAccounts(ctx context.Context, from store.Pricing, version store.PricingVersion) (map[cdr.AccountID]account, error) {
	accounts := map[cdr.AccountID]account{}
	plans := map[plan]*plan{}
	err := store.EachInVersion(ctx, from, version, func(row store.PricingRow[cdr.Account]) {
		p := plan{tier: row.Value.Tier, currency: row.Value.Currency}
		if plans[p] == nil {
			plans[p] = new(p)
		}
		accounts[row.Value.ID] = account{tenant: row.Value.Tenant, plan: plans[p]}
	})
	return accounts, err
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

// tariffOf returns the tariff of the plan's own tier or, failing that, the one for any tier. It returns nil if there is neither.
func (b *Book) tariffOf(r *cdr.Record, p plan) *store.PricingRow[cdr.Tariff] {
	route := routeOf(r, p)
	day := r.LocalDate()
	if row := b.tariffs.on(tariffKey{p.tier, route}, day); row != nil {
		return row
	}
	return b.tariffs.on(tariffKey{cdr.AnyTier, route}, day)
}

func routeOf(r *cdr.Record, p plan) cdr.Route {
	return cdr.Route{Operator: r.Operator, Direction: r.Direction, Currency: p.currency}
}

// planOf returns the plan of r's account, or the default one if that account is not known.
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
		i := slices.IndexFunc(rows, func(row store.PricingRow[cdr.Tariff]) bool { return row.ID == tariff })
		if i < 0 {
			continue
		}
		return func(r *cdr.Record) cdr.Price {
			if routeOf(r, b.planOf(r)) != key.route {
				return cdr.Price{}
			}
			return priceBy(&rows[i], r)
		}
	}
	return nil
}

// charge returns what a tariff charges for r. It cannot overflow: see maxPrice.
func charge(t *cdr.Tariff, r *cdr.Record) cdr.Amount {
	if !t.ChargeFailed && r.FinalState != cdr.Delivered {
		return 0
	}
	return t.SetupFee + cdr.Amount(units(t, r))*t.UnitPrice
}

// units returns how many units a tariff charges for: at least its minimum, rounded up to a multiple of its increment.
func units(t *cdr.Tariff, r *cdr.Record) int {
	counted := 1
	if t.Model == cdr.PerSegment {
		counted = r.Segments
	}
	counted = max(counted, t.MinimumUnits)
	increments := (counted + t.IncrementUnits - 1) / t.IncrementUnits
	return increments * t.IncrementUnits
}
