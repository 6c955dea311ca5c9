package rating

import "github.com/ghasi-sms/cdr-mediation/shared/cdr"

// Cost returns what a priced or unpriced record cost us in its own currency, by the
// cost and the exchange rate of its event's date, if both are known. It does not allocate.
func (b *Book) Cost(r *cdr.Record) (cost cdr.Amount, known bool) {
	row := b.costs.on(costKey{r.Operator, r.Direction}, r.LocalDate())
	if row == nil {
		return 0, false
	}
	cost = row.Value.PerSegment * cdr.Amount(r.Segments)
	if row.Value.Currency == r.Currency {
		return cost, true
	}
	switch rate := b.rate(row.Value.Currency, r); {
	case rate == nil:
		return 0, false
	case rate.To == r.Currency:
		return rate.Rate.Times(cost)
	default:
		return rate.Rate.Into(cost)
	}
}

// rate prefers the one from the cost's currency to the record's, and else takes its reverse.
func (b *Book) rate(from cdr.Currency, r *cdr.Record) *cdr.ExchangeRate {
	for _, pair := range [...]cdr.CurrencyPair{{From: from, To: r.Currency}, {From: r.Currency, To: from}} {
		if row := b.rates.on(pair, r.LocalDate()); row != nil {
			return &row.Value
		}
	}
	return nil
}
