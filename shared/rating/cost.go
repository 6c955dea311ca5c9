package rating

import "github.com/ghasi-sms/cdr-mediation/shared/cdr"

// Cost returns what the operator charges us for a record, in the record's currency. It goes by the cost
// and, if that is in another currency, the exchange rate on the date of the record's event. If either
// is missing, the cost is not known. The record needs no price. Cost does not allocate.
func (b *Book) Cost(r *cdr.Record) (cost cdr.Amount, known bool) {
	row := b.costs.on(costKey{r.Operator, r.Direction}, r.LocalDate())
	if row == nil {
		return 0, false
	}
	cost = row.Value.PerSegment * cdr.Amount(r.Segments)
	if row.Value.Currency == r.Currency {
		return cost, true
	}
	rate := b.rate(row.Value.Currency, r)
	switch {
	case rate == nil:
		return 0, false
	case rate.To == r.Currency:
		return rate.Rate.Times(cost)
	default:
		return rate.Rate.Into(cost)
	}
}

// rate returns the exchange rate from a currency to the record's or, failing that,
// the rate the other way. It returns nil if there is neither.
func (b *Book) rate(from cdr.Currency, r *cdr.Record) *cdr.ExchangeRate {
	for _, pair := range [...]cdr.CurrencyPair{{From: from, To: r.Currency}, {From: r.Currency, To: from}} {
		if row := b.rates.on(pair, r.LocalDate()); row != nil {
			return &row.Value
		}
	}
	return nil
}
