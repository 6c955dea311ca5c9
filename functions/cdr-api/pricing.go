package main

import (
	"cmp"
	"context"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

func (c *call) table() rating.Table { return oneOf(c, "table", rating.Tables()...) }

func listPricing(ctx context.Context, c *call) (reply, error) {
	table := c.table()
	history := c.flag("history")
	keyOf := func(row rating.Listed) cdr.PricingTableID { return row.ID }
	return pagedWithOwnIDs(ctx, c, keyOf, func(after cdr.PricingTableID, limit int) ([]rating.Listed, error) {
		return table.Page(ctx, c.DB, history, after, limit)
	})
}

// loadPricing takes its grounds from the query, since the body is a file.
func loadPricing(ctx context.Context, c *call) (reply, error) {
	table := c.table()
	correction := c.flag("correction")
	by := c.action(grounds{Ticket: c.text("ticketId"), Reason: c.text("reason")})
	if c.err != nil {
		return reply{}, c.err
	}
	update, err := table.Parse(c.body, c.config)
	if err != nil {
		return reply{}, err
	}
	return ok(update.Load(ctx, c.DB, correction, by))
}

func endPricing(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		grounds
		Last cdr.Day `json:"effectiveTo"`
	}](c)
	table := c.table()
	by := c.action(body.grounds)
	var id cdr.PricingTableID
	c.read("rowId", &id)
	if c.err != nil {
		return reply{}, c.err
	}
	err := table.End(ctx, c.DB, id, body.Last, by)
	return ok(rating.Loaded{Superseded: 1}, err)
}

func getQuote(ctx context.Context, c *call) (reply, error) {
	q := rating.Question{
		Operator:   c.text("operatorId"),
		Direction:  c.text("direction"),
		FinalState: c.text("finalState"),
		ChargeType: c.text("chargeType"),
	}
	c.read("accountId", ownid.Into(&q.Account))
	c.read("date", &q.Date)
	q.Segments, _ = strconv.Atoi(cmp.Or(c.text("segmentCount"), "1")) // what is no number is 0, which is refused
	if c.err != nil {
		return reply{}, c.err
	}
	return ok(c.rates.Quote(ctx, c.DB, c.config, q))
}
