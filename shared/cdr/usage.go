package cdr

// UsageKey is whose messages a [Usage] counts.
type UsageKey struct {
	Tenant   TenantID  `json:"tenantId,omitzero"`
	Account  AccountID `json:"accountId,omitzero"`
	Currency Currency  `json:"currency"`
}

// Usage is what some rows add to the counts of messages and to their money. An adjustment
// adds its own version and takes away the one that it replaces, so a count can be negative.
type Usage struct {
	Messages    int64 `json:"messageCount"`
	Segments    int64 `json:"segmentCount"`
	Adjustments int64 `json:"adjustmentCount"`
	Unpriced    int64 `json:"unpricedCount"`
	Price       Sum   `json:"totalCustomerPrice"`

	// Cost sums the messages whose cost is known. Margin sums those whose cost and price are both known.
	Cost, Margin Sum   `json:"-"`
	Uncosted     int64 `json:"-"`
	LossMaking   int64 `json:"-"`
}

// Usages is the usage of one hour of one chain.
type Usages map[UsageKey]*Usage

// Add counts a row.
func (u Usages) Add(r *Row) {
	usage := u.count(r, 1)
	if r.IsAdjustment() {
		usage.Adjustments++
	}
}

// Withdraw takes away a version that an adjustment replaces.
func (u Usages) Withdraw(r *Row) { u.count(r, -1) }

// count adds a row to its key's usage if sign is 1, and takes it away if sign is -1.
func (u Usages) count(r *Row, sign int64) *Usage {
	key := UsageKey{r.TenantID, r.AccountID, r.Currency}
	usage := u[key]
	if usage == nil {
		usage = new(Usage)
		u[key] = usage
	}
	if r.AdjustmentType != Void {
		usage.Messages += sign
		usage.Segments += sign * int64(r.Segments)
	}
	if !r.Priced {
		usage.Unpriced += sign
	}
	if !r.Costed {
		usage.Uncosted += sign
	}
	if r.MakesLoss() {
		usage.LossMaking += sign
	}
	margin, _ := r.Margin()
	usage.Price = usage.Price.Add(Amount(sign) * r.Owed())
	usage.Cost = usage.Cost.Add(Amount(sign) * r.Cost)
	usage.Margin = usage.Margin.Add(Amount(sign) * margin)
	return usage
}
