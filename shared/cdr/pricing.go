package cdr

// Tier is the class of account that a tariff is for.
type Tier string

// The tiers. No account is of AnyTier: its tariffs serve those with none of their own.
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
type Period struct{ From, To Day }

// NoEnd is the last day of a period that has no end: 9999-12-31.
const NoEnd Day = 2_932_896

// Route is the traffic that a price applies to, and the currency of the price.
type Route struct {
	Operator  OperatorID
	Direction Direction
	Currency  Currency
}

// Tariff is what accounts of one tier pay on one route.
type Tariff struct {
	Tier Tier
	Route

	Model          PricingModel
	UnitPrice      Amount
	SetupFee       Amount
	MinimumUnits   int // at least 1
	IncrementUnits int // at least 1
	ChargeFailed   bool
	Class          string // optional
}

// Cost is what an operator charges us on one route.
type Cost struct {
	Route
	PerSegment Amount
}

// Account is who pays for messages.
type Account struct {
	ID       AccountID
	Tenant   TenantID
	Tier     Tier
	Currency Currency
	Name     string // optional
}
