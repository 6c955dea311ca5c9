package rating

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Question is a message to price. Only Operator and Segments are needed. By default, the message
// is MT, DELIVERED and A2P, is of no known account, and is sent today.
type Question struct {
	Operator, Direction, FinalState, ChargeType string

	Account  cdr.AccountID
	Segments int
	Date     cdr.Day
}

// Quote is a price and how it comes about. What is not known is null.
type Quote struct {
	Currency cdr.Currency       `json:"currency"`
	Charge   *cdr.Amount        `json:"chargeAmount"`
	Cost     *cdr.Amount        `json:"operatorCost"`
	Margin   *cdr.Amount        `json:"margin"`
	Tariff   cdr.PricingTableID `json:"pricingTableId,omitzero"`
	Steps    []string           `json:"explanation"`
}

// Quote prices a message as intake would now.
func (c *Cache) Quote(ctx context.Context, db *store.Store, cfg *config.Config, question Question) (q Quote, err error) {
	row, err := question.row(cfg)
	if err != nil {
		return q, fault.Invalid.Mark(err)
	}
	book, err := c.Book(ctx, db.Pricing())
	if err != nil {
		return q, err
	}
	row.Price = book.Price(&row.Record)
	row.SetCost(book.Cost(&row.Record))
	q.Currency = row.Currency
	q.Tariff = row.PricingTableID
	book.explainPrice(&q, &row.Record)
	if row.Priced {
		q.Charge = &row.Charge
	}
	book.explainCost(&q, &row)
	if row.Costed {
		q.Cost = &row.Cost
	}
	if margin, known := row.Margin(); known {
		q.Margin = &margin
		q.say("The margin is %s %s.", margin, q.Currency)
	}
	return q, nil
}

func (q *Quote) say(format string, args ...any) {
	q.Steps = append(q.Steps, fmt.Sprintf(format, args...))
}

// row returns a row with all that pricing looks at, as the message would have it.
func (q Question) row(cfg *config.Config) (r cdr.Row, err error) {
	parseOperator := operatorIn(cfg)
	parseState := table.OneOf(cdr.FinalStates()...)
	parseChargeType := table.OneOf(cdr.ChargeTypes()...)

	r.Operator, err = parseOperator(q.Operator)
	if err != nil {
		return r, fmt.Errorf("the operator: %w", err)
	}
	r.Direction, err = parseDirection(cmp.Or(q.Direction, "MT"))
	if err != nil {
		return r, fmt.Errorf("the direction: %w", err)
	}
	r.FinalState, err = parseState(cmp.Or(q.FinalState, "DELIVERED"))
	if err != nil {
		return r, fmt.Errorf("the state: %w", err)
	}
	r.ChargeType, err = parseChargeType(cmp.Or(q.ChargeType, "A2P"))
	if err != nil {
		return r, fmt.Errorf("the charge type: %w", err)
	}
	if q.Segments < 1 || q.Segments > 255 {
		return r, errors.New("the segments: write 1 to 255")
	}
	r.Segments = q.Segments
	r.AccountID = q.Account

	today := cfg.Zone.Date(cdr.InstantOf(time.Now()))
	date := cmp.Or(q.Date, today)
	r.EventTime = cdr.InstantOf(date.Time()) // the row has no UTC offset, so this is its local date
	return r, nil
}

func (b *Book) explainPrice(q *Quote, r *cdr.Record) {
	plan := b.planOf(r)
	if b.accounts[r.AccountID].plan != nil {
		q.say("Account %s is %s, and is billed in %s.", r.AccountID, plan.tier, plan.currency)
	} else {
		q.say("With no known account, the tier is * and the currency %s.", plan.currency)
	}
	row := b.tariffOf(r, plan)
	if row == nil {
		q.say("No tariff of that tier, or of *, covers %s %s in %s on %s, so there is no price.",
			r.Operator, r.Direction, plan.currency, r.LocalDate())
		return
	}
	t := &row.Value
	q.say("The tariff is %s: tier %s, %s %s, %s from %s.",
		r.PricingTableID, t.Tier, t.Operator, t.Direction, t.Model, row.Period.From)
	if !t.ChargeFailed && r.FinalState != cdr.Delivered {
		q.say("It charges only what is delivered, so the charge is 0.")
		return
	}
	q.say("Segments: %d. With a minimum of %d and an increment of %d, units: %d.",
		r.Segments, t.MinimumUnits, t.IncrementUnits, units(t, r))
	q.say("The charge is %s + %d × %s = %s %s.", t.SetupFee, units(t, r), t.UnitPrice, r.Charge, r.Currency)
}

func (b *Book) explainCost(q *Quote, r *cdr.Row) {
	row := b.costs.on(costKey{r.Operator, r.Direction}, r.LocalDate())
	switch {
	case row == nil:
		q.say("No cost covers it, so the margin is unknown.")
	case !r.Costed:
		q.say("Its cost is in %s, and no exchange rate gives that in %s, so the margin is unknown.", row.Value.Currency, r.Currency)
	case row.Value.Currency == r.Currency:
		q.say("It costs %d × %s = %s %s.", r.Segments, row.Value.PerSegment, r.Cost, r.Currency)
	default:
		rate := b.rate(row.Value.Currency, &r.Record)
		q.say("It costs %d × %s %s, which at %s %s to the %s is %s %s.",
			r.Segments, row.Value.PerSegment, row.Value.Currency, rate.Rate, rate.To, rate.From, r.Cost, r.Currency)
	}
}
