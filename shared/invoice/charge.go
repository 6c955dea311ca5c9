package invoice

import (
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Charge is a record as finance sees it: with its cost, and so not for tenants.
type Charge struct {
	ID cdr.RecordID `json:"cdrId"`
	store.Place
	Message cdr.MessageID `json:"messageId"`
	cdr.UsageKey
	Direction cdr.Direction      `json:"direction"`
	Segments  int                `json:"segmentCount"`
	Tariff    cdr.PricingTableID `json:"pricingTableId,omitzero"`

	// Price is what is owed. Price, Cost and Margin are each null if not known.
	Price      *cdr.Amount `json:"customerPrice"`
	Cost       *cdr.Amount `json:"operatorCost"`
	Margin     *cdr.Amount `json:"margin"`
	LossMaking bool        `json:"negativeMargin"`

	ChargedAt  cdr.Instant  `json:"chargedAt"`
	CreatedAt  cdr.Instant  `json:"createdAt"`
	Replaces   cdr.RecordID `json:"adjustmentOf,omitzero"`
	ReplacedBy cdr.RecordID `json:"replacedByCdrId,omitzero"`
}

// ChargeOf returns the charge of one version of a message.
func ChargeOf(v *store.Version) Charge {
	return Charge{
		ID:        v.ID,
		Place:     store.Place{Operator: v.Operator, Position: v.Position},
		Message:   v.MessageID,
		UsageKey:  cdr.UsageKey{Tenant: v.TenantID, Account: v.AccountID, Currency: v.Currency},
		Direction: v.Direction,
		Segments:  v.Segments,
		Tariff:    v.PricingTableID,

		Price:      ifKnown(v.Owed(), v.Priced),
		Cost:       ifKnown(v.Cost, v.Costed),
		Margin:     ifKnown(v.Margin()),
		LossMaking: v.MakesLoss(),

		ChargedAt:  v.EventTime,
		CreatedAt:  v.CreatedAt,
		Replaces:   v.AdjustmentOf,
		ReplacedBy: v.Successor,
	}
}

func ifKnown(amount cdr.Amount, known bool) *cdr.Amount {
	if !known {
		return nil
	}
	return &amount
}
