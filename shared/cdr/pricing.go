package cdr

// Tier is the class of account that a tariff is for.
type Tier string

// The tiers. No account is of AnyTier: a tariff of AnyTier serves each tier that has no tariff of its own.
const (
	Starter    Tier = "STARTER"
	Growth     Tier = "GROWTH"
	Enterprise Tier = "ENTERPRISE"
	Custom     Tier = "CUSTOM"
	AnyTier    Tier = "*"
)

// PricingModel says what a tariff's unit is.
type PricingModel string

// The pricing models.
const (
	PerSegment     PricingModel = "PER_SEGMENT"
	FlatPerMessage PricingModel = "FLAT_PER_MESSAGE"
)

// Period is a run of local dates. Both ends are part of it.
type Period struct {
	From Day `json:"effectiveFrom,omitzero"`
	To   Day `json:"effectiveTo,omitzero"`
}

// NoEnd is the last day of a period that has no end: 9999-12-31.
const NoEnd Day = 2_932_896

// Route is the traffic that a price applies to, and the currency of the price.
type Route struct {
	Operator  OperatorID `json:"operatorId"`
	Direction Direction  `json:"direction"`
	Currency  Currency   `json:"currency"`
}

// Tariff is what accounts of one tier pay on one route.
type Tariff struct {
	Tier Tier `json:"accountTier"`
	Route

	Model          PricingModel `json:"pricingModel"`
	UnitPrice      Amount       `json:"unitPrice"`
	SetupFee       Amount       `json:"setupFee"`
	MinimumUnits   int          `json:"minimumUnits"`   // at least 1
	IncrementUnits int          `json:"incrementUnits"` // at least 1
	ChargeFailed   bool         `json:"chargeFailed"`
	Class          string       `json:"tapTariffClass,omitzero"`
}

// Cost is what an operator charges us on one route.
type Cost struct {
	Route
	PerSegment Amount `json:"costPerSegment"`
}

// CurrencyPair is what an exchange rate converts.
type CurrencyPair struct {
	From Currency `json:"fromCurrency"`
	To   Currency `json:"toCurrency"`
}

// ExchangeRate is what one unit of From is worth in To.
type ExchangeRate struct {
	CurrencyPair
	Rate Rate `json:"rate"`
}

// Account is who pays for messages.
type Account struct {
	ID       AccountID `json:"accountId"`
	Tenant   TenantID  `json:"tenantId"`
	Tier     Tier      `json:"accountTier"`
	Currency Currency  `json:"currency"`
	Name     string    `json:"name,omitzero"`
	// An event is published when the balance falls below LowBalance, and when it falls below SuspendBelow.
	LowBalance   Threshold `json:"lowBalance,omitzero"`
	SuspendBelow Threshold `json:"suspendBelow,omitzero"`
}

// Threshold is an amount that need not be set.
type Threshold struct {
	Amount
	Set bool
}
