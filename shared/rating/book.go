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

// Book returns the prices in force now. It asks only tx, and reads more than
// the version only when that has changed.
func (c *Cache) Book(ctx context.Context, tx *store.Append) (*Book, error) {
	if book, _, err := c.current(ctx, tx); book != nil || err != nil {
		return book, err
	}
	c.loading.Lock()
	defer c.loading.Unlock()
	book, version, err := c.current(ctx, tx)
	if book != nil || err != nil {
		return book, err
	}
	if book, err = readBook(ctx, tx, version); err != nil {
		return nil, err
	}
	c.book.Store(book)
	return book, nil
}

// current returns the stored version, and the cached book if it is of that version.
func (c *Cache) current(ctx context.Context, tx *store.Append) (*Book, store.PricingVersion, error) {
	version, err := tx.PricingVersion(ctx)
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

func readBook(ctx context.Context, tx *store.Append, version store.PricingVersion) (*Book, error) {
	b := &Book{version, map[cdr.AccountID]*plan{}, map[tariffKey][]store.PricingRow[cdr.Tariff]{}}
	err := tx.EachTariff(ctx, version, func(row store.PricingRow[cdr.Tariff]) {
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
	return b, tx.EachAccount(ctx, version, func(row store.PricingRow[cdr.Account]) {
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
	p := plan{cdr.AnyTier, domesticCurrency}
	if known := b.accounts[r.AccountID]; known != nil {
		p = *known
	} else if r.ChargeType == cdr.ChargeInternationalMT {
		p.currency = internationalCurrency
	}
	route := cdr.Route{Operator: r.Operator, Direction: r.Direction, Currency: p.currency}
	day := cdr.DayOf((r.EventTime + cdr.Instant(r.UTCOffset)*60_000).Time())

	row := b.tariff(tariffKey{p.tier, route}, day)
	if row == nil {
		row = b.tariff(tariffKey{cdr.AnyTier, route}, day)
	}
	if row == nil {
		return cdr.Price{Currency: p.currency}
	}
	return cdr.Price{
		Currency: p.currency, Priced: true, Charge: charge(&row.Value, r),
		PricingTableID: row.ID, TariffClass: row.Value.Class,
	}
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
