package rating

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Table names one kind of pricing.
type Table string

// The tables.
const (
	Tariffs  Table = "tariffs"
	Accounts Table = "accounts"
	Costs    Table = "costs"
	Rates    Table = "rates"
)

// Tables lists every table.
func Tables() []Table { return []Table{Tariffs, Accounts, Costs, Rates} }

// Listed is a stored row of any table. Its Values are by the columns of that table's files.
type Listed struct {
	ID         cdr.PricingTableID         `json:"id"`
	Values     map[string]json.RawMessage `json:"values"`
	AddedIn    store.PricingVersion       `json:"addedIn"`
	Superseded store.PricingVersion       `json:"supersededIn,omitzero"`
	CreatedBy  string                     `json:"createdBy"`
}

// Columns returns the names of the columns of a table's files.
func (t Table) Columns() (names []string) {
	formats := map[Table]table.Format{Tariffs: tariffFormat, Accounts: accountFormat, Costs: costFormat, Rates: rateFormat}
	for _, column := range formats[t].Columns {
		names = append(names, column.Name)
	}
	return names
}

// Page returns the first limit rows that are in force, after the given row. With history, it includes the superseded rows.
func (t Table) Page(ctx context.Context, db *store.Store, history bool, after cdr.PricingTableID, limit int) ([]Listed, error) {
	switch t {
	case Tariffs:
		return listed(store.PricingPage[cdr.Tariff](ctx, db, history, after, limit))
	case Accounts:
		return listed(store.PricingPage[cdr.Account](ctx, db, history, after, limit))
	case Costs:
		return listed(store.PricingPage[cdr.Cost](ctx, db, history, after, limit))
	default:
		return listed(store.PricingPage[cdr.ExchangeRate](ctx, db, history, after, limit))
	}
}

// listed turns the result of [store.PricingPage] into rows for a listing.
func listed[V store.PricingValue](rows []store.PricingRow[V], err error) ([]Listed, error) {
	all := make([]Listed, len(rows))
	for i, row := range rows {
		all[i] = Listed{ID: row.ID, AddedIn: row.AddedIn, Superseded: row.SupersededIn, CreatedBy: row.CreatedBy}
		if row.Period.To == cdr.NoEnd {
			row.Period.To = 0 // left out, as in a file
		}
		// In JSON, the members of the value and of the period have the names of the columns.
		value, _ := json.Marshal(row.Value) // neither has a value that can fail
		period, _ := json.Marshal(row.Period)
		valueErr := json.Unmarshal(value, &all[i].Values)
		periodErr := json.Unmarshal(period, &all[i].Values)
		err = errors.Join(err, valueErr, periodErr)
	}
	return all, err
}

// End gives a row that is in force an earlier last day, by superseding it. A day before its first withdraws it.
func (t Table) End(ctx context.Context, db *store.Store, id cdr.PricingTableID, last cdr.Day, by store.Action) error {
	if t == Accounts || last == 0 {
		return fault.Invalid.Errorf("name a tariff, a cost or a rate, and its last day")
	}
	change, err := db.BeginPricingChange(ctx, by)
	if err != nil {
		return err
	}
	defer change.Rollback(ctx)
	switch t {
	case Tariffs:
		err = end(ctx, change.Tariffs, id, last)
	case Costs:
		err = end(ctx, change.Costs, id, last)
	default:
		err = end(ctx, change.Rates, id, last)
	}
	if err != nil {
		return err
	}
	return change.Commit(ctx)
}

func end[V store.PricingValue](ctx context.Context, stored store.PricingTable[V], id [16]byte, last cdr.Day) error {
	var old *store.PricingRow[V]
	err := stored.EachCurrent(ctx, func(row store.PricingRow[V]) {
		if row.ID == id {
			old = &row
		}
	})
	switch {
	case err != nil:
		return err
	case old == nil:
		return fault.NotFound.Errorf("no row %s is in force there", cdr.PricingTableID(id))
	case old.Period.To <= last:
		return fault.Conflict.Errorf("it ends on %s already", old.Period.To)
	}
	cutOff := &entry[V]{period: cdr.Period{From: last + 1, To: cdr.NoEnd}}
	kept := remainders(*old, []*entry[V]{cutOff})
	return stored.Replace(ctx, [][16]byte{id}, kept)
}
