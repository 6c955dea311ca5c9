package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// startOf returns the first instant of a settlement day, or none for no day.
func (c *call) startOf(day cdr.Day) cdr.Instant {
	if day == 0 {
		return 0
	}
	return c.config.Zone.FirstHour(day).Start()
}

func listUnanswered(ctx context.Context, c *call) (reply, error) {
	var before cdr.Day
	c.read("before", &before)
	filter := unanswered.Filter{
		Operator: c.operatorAndDays().Operator,
		Overdue:  c.flag("overdue"),
		Before:   c.startOf(before),
		Closed:   c.flag("closed"),
	}
	keyOf := func(m unanswered.Message) unanswered.Key { return m.Key }
	return paged(c, keyOf, func(after unanswered.Key, limit int) ([]unanswered.Message, error) {
		return unanswered.Page(ctx, c.DB, filter, after, limit)
	})
}

// unansweredChoice is a body that selects messages.
type unansweredChoice struct {
	grounds
	IDs      []ownid.ID     `json:"messageIds"`
	Operator cdr.OperatorID `json:"operatorId"`
	Overdue  bool           `json:"overdue"`
	Before   cdr.Day        `json:"before"`
	All      bool           `json:"all"`
}

// chosenMessages is the messages that a request selects, and who asks for what to be done with them.
type chosenMessages struct {
	filter unanswered.Filter
	by     store.Action
	taker  *intake.Intake
}

func (c *call) chooseUnanswered(ctx context.Context) (chosen chosenMessages, err error) {
	body := decode[unansweredChoice](c)
	switch {
	case len(body.IDs) == 0 && body.Operator == "" && !body.Overdue && body.Before == 0 && !body.All:
		c.fail("the body", errors.New("choose messages by messageIds, operatorId, overdue or before, or set all"))
	case len(body.IDs) > maxLimit:
		c.fail("messageIds", fmt.Errorf("give up to %d at a time", maxLimit))
	}
	chosen.filter = unanswered.Filter{Operator: c.operator(body.Operator), Overdue: body.Overdue, Before: c.startOf(body.Before)}
	for _, id := range body.IDs {
		chosen.filter.IDs = append(chosen.filter.IDs, cdr.MessageID(id))
	}
	chosen.by = c.action(body.grounds)
	chosen.taker, err = openStage(ctx, c, c.intake)
	if err != nil {
		return chosen, err
	}
	return chosen, unanswered.CheckChosen(ctx, c.DB, chosen.filter)
}

func expireUnanswered(ctx context.Context, c *call) (reply, error) {
	chosen, err := c.chooseUnanswered(ctx)
	if err != nil {
		return reply{}, err
	}
	expired, err := chosen.taker.Expire(ctx, chosen.filter, chosen.by)
	return ok(map[string]int64{"expired": expired}, err)
}

func writeOffUnanswered(ctx context.Context, c *call) (reply, error) {
	chosen, err := c.chooseUnanswered(ctx)
	if err != nil {
		return reply{}, err
	}
	closed, err := unanswered.WriteOff(ctx, c.DB, chosen.filter, chosen.by)
	return ok(map[string]int64{"writtenOff": closed}, err)
}
