package store

import (
	"math/big"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// pricingLayout maps one kind of pricing row to its table.
type pricingLayout[V PricingValue] struct {
	table, id string
	columns   string                     // after the id
	fields    func(*PricingRow[V]) []any // of the id and the columns, to scan into or to write
}

func (l pricingLayout[V]) names() []string { return strings.Fields(l.id + " " + l.columns) }

func layoutOf[V PricingValue]() (layout pricingLayout[V]) {
	switch l := any(&layout).(type) {
	case *pricingLayout[cdr.Tariff]:
		*l = tariffLayout
	case *pricingLayout[cdr.Account]:
		*l = accountLayout
	case *pricingLayout[cdr.Cost]:
		*l = costLayout
	case *pricingLayout[cdr.ExchangeRate]:
		*l = rateLayout
	}
	return layout
}

var tariffLayout = pricingLayout[cdr.Tariff]{
	table: "pricing_tables", id: "pricing_table_id",
	columns: `account_tier operator_id direction currency pricing_model unit_price setup_fee
		minimum_units increment_units charge_failed tap_tariff_class effective_from effective_to remainder_of`,
	fields: func(r *PricingRow[cdr.Tariff]) []any {
		t := &r.Value
		return []any{
			(*idColumn)(&r.ID), &t.Tier, &t.Operator, &t.Direction, &t.Currency, &t.Model,
			(*priceColumn)(&t.UnitPrice), (*priceColumn)(&t.SetupFee), &t.MinimumUnits, &t.IncrementUnits, &t.ChargeFailed,
			&t.Class, (*boundColumn)(&r.Period.From), (*boundColumn)(&r.Period.To), (*idColumn)(&r.RemainderOf),
		}
	},
}

var costLayout = pricingLayout[cdr.Cost]{
	table: "operator_costs", id: "operator_cost_id",
	columns: `operator_id direction currency cost_per_segment effective_from effective_to remainder_of`,
	fields: func(r *PricingRow[cdr.Cost]) []any {
		c := &r.Value
		return []any{
			(*idColumn)(&r.ID), &c.Operator, &c.Direction, &c.Currency, (*priceColumn)(&c.PerSegment),
			(*boundColumn)(&r.Period.From), (*boundColumn)(&r.Period.To), (*idColumn)(&r.RemainderOf),
		}
	},
}

var rateLayout = pricingLayout[cdr.ExchangeRate]{
	table: "exchange_rates", id: "exchange_rate_id",
	columns: `from_currency to_currency rate effective_from effective_to remainder_of`,
	fields: func(r *PricingRow[cdr.ExchangeRate]) []any {
		return []any{
			(*idColumn)(&r.ID), &r.Value.From, &r.Value.To, (*rateColumn)(&r.Value.Rate),
			(*boundColumn)(&r.Period.From), (*boundColumn)(&r.Period.To), (*idColumn)(&r.RemainderOf),
		}
	},
}

var accountLayout = pricingLayout[cdr.Account]{
	table: "accounts", id: "account_row_id",
	columns: `account_id tenant_id account_tier currency name low_balance suspend_below`,
	fields: func(r *PricingRow[cdr.Account]) []any {
		a := &r.Value
		return []any{
			(*idColumn)(&r.ID), (*idColumn)(&a.ID), (*idColumn)(&a.Tenant), &a.Tier, &a.Currency, &a.Name,
			(*thresholdColumn)(&a.LowBalance), (*thresholdColumn)(&a.SuspendBelow),
		}
	},
}

// boundColumn is an end of a period. NULL is no end.
type boundColumn cdr.Day

func (b boundColumn) DateValue() (pgtype.Date, error) {
	return pgtype.Date{Time: cdr.Day(b).Time(), Valid: cdr.Day(b) != cdr.NoEnd}, nil
}

func (b *boundColumn) ScanDate(v pgtype.Date) error {
	*b = boundColumn(cdr.NoEnd)
	if v.Valid {
		*b = boundColumn(cdr.DayOf(v.Time))
	}
	return nil
}

// priceColumn is an amount, which is counted in millionths.
type priceColumn cdr.Amount

func (p priceColumn) NumericValue() (pgtype.Numeric, error) {
	return pgtype.Numeric{Int: big.NewInt(int64(p)), Exp: -6, Valid: true}, nil
}

func (p *priceColumn) ScanNumeric(v pgtype.Numeric) error {
	v.Exp += 6
	millionths, err := v.Int64Value()
	*p = priceColumn(millionths.Int64)
	return err
}

// thresholdColumn is an amount that is NULL if it is not set.
type thresholdColumn cdr.Threshold

func (t thresholdColumn) NumericValue() (pgtype.Numeric, error) {
	if !t.Set {
		return pgtype.Numeric{}, nil
	}
	return priceColumn(t.Amount).NumericValue()
}

func (t *thresholdColumn) ScanNumeric(v pgtype.Numeric) error {
	t.Set = v.Valid
	return (*priceColumn)(&t.Amount).ScanNumeric(v)
}

// rateColumn is an exchange rate, which is counted in billionths.
type rateColumn cdr.Rate

func (r rateColumn) NumericValue() (pgtype.Numeric, error) {
	return pgtype.Numeric{Int: big.NewInt(int64(r)), Exp: -9, Valid: true}, nil
}

func (r *rateColumn) ScanNumeric(v pgtype.Numeric) error {
	v.Exp += 3 // priceColumn shifts by the other six digits
	return (*priceColumn)(r).ScanNumeric(v)
}
