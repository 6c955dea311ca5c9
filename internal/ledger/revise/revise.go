// Package revise holds the rules by which a new version of a message is priced and
// takes the old one's place. Adjustments, re-rates and intake's replacements all follow them.
package revise

import (
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// MaxDepth is how often a message can be adjusted without approval.
const MaxDepth = 5

// Price returns the price of the version that a request makes of an old one.
func Price(book *rating.Book, request *store.AdjustmentRequest, old, corrected *cdr.Record) (cdr.Price, error) {
	if request.Type == cdr.Void {
		return cdr.Price{Currency: old.Currency, Priced: true}, nil
	}
	price := book.Price(corrected)
	switch {
	case request.Amount != nil && old.AccountID == corrected.AccountID && old.Owed() != 0:
		return cdr.Price{Currency: old.Currency, Priced: true, Charge: *request.Amount, TariffClass: old.TariffClass}, nil
	case request.Amount != nil:
		return cdr.Price{Currency: price.Currency, Priced: true, Charge: *request.Amount, TariffClass: price.TariffClass}, nil
	case request.Type == cdr.Correction && old.Priced && samePriceInputs(old, corrected):
		return old.Price, nil
	case !price.Priced && (old.Priced || request.Type == cdr.ReRate):
		return price, fault.Conflict.Errorf("no tariff prices %s; load one, or give the amount", old.ID)
	}
	return price, nil
}

func samePriceInputs(a, b *cdr.Record) bool {
	return a.AccountID == b.AccountID && a.FinalState == b.FinalState && a.ChargeType == b.ChargeType && sameCostInputs(a, b)
}

func sameCostInputs(a, b *cdr.Record) bool {
	return a.Direction == b.Direction && a.Segments == b.Segments && a.LocalDate() == b.LocalDate()
}

// CarryCost keeps the cost that was frozen, unless it was not known or what it rests on has changed.
func CarryCost(book *rating.Book, old, row *cdr.Row) {
	if old.Costed && old.Currency == row.Currency && sameCostInputs(&old.Record, &row.Record) {
		row.SetCost(old.Cost, true)
	} else {
		row.SetCost(book.Cost(&row.Record))
	}
}

// SameValue reports whether two versions state the same. A tariff's id is no difference: a correction of other dates changes it.
func SameValue(a, b cdr.Record) bool {
	a.PricingTableID = b.PricingTableID
	return a == b
}

// MovesCurrency reports whether a change needs two deltas, where a row has one.
func MovesCurrency(old *cdr.Record, price cdr.Price) bool {
	return price.Currency != old.Currency && old.Owed() != 0
}

// CheckIntact keeps an adjustment from giving a fresh hash to what someone has altered.
func CheckIntact(v *store.Version) error {
	if v.Flaw != "" || chain.RowHash(&v.Record, v.Prev) != v.Hash {
		return chain.Break{Operator: v.Operator, Hour: v.Hour, Sequence: v.Sequence, ID: v.ID, Problem: "altered, so it cannot be adjusted"}
	}
	return nil
}

// Supersede makes row, which has its new values, the successor of old.
func Supersede(row *cdr.Row, old *store.Version, kind cdr.AdjustmentType, by store.Action) {
	row.ID = cdr.NewID()
	row.CreatedAt = cdr.InstantOf(time.Now())
	row.Adjustment = cdr.Adjustment{
		AdjustmentOf: old.ID, AdjustmentType: kind, ChargeDelta: row.Owed() - old.Owed(),
		TicketID: by.Ticket, Reason: by.Reason, IssuedBy: by.Actor,
	}
}
