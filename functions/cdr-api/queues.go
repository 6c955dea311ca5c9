package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// outcome reads which of the two queues is meant, as the outcome that its entries had.
func (c *call) outcome() cdr.Outcome {
	if oneOf(c, "queue", "quarantine", "orphans") == "orphans" {
		return cdr.Orphaned
	}
	return cdr.Quarantined
}

func listParked(ctx context.Context, c *call) (reply, error) {
	filter := store.ParkedFilter{
		Outcome:  c.outcome(),
		Reason:   c.text("reasonCode"),
		Operator: c.operatorAndDays().Operator,
		Overdue:  c.flag("overdue"),
		Closed:   c.flag("closed"),
	}
	keyOf := func(p store.Parked) cdr.ParkedID { return p.ID }
	return paged(c, keyOf, func(after cdr.ParkedID, limit int) ([]store.Parked, error) {
		return c.DB.ParkedPage(ctx, filter, after, limit)
	})
}

// showing lets only one entry's input be read at a time, since it may be as large as a whole request to project-dlr.
var showing sync.Mutex

func getParked(ctx context.Context, c *call) (reply, error) {
	var shown struct {
		store.Parked
		Input string `json:"input"`
	}
	filter := store.ParkedFilter{Outcome: c.outcome(), IDs: make([]cdr.ParkedID, 1), Closed: true}
	by := c.action(grounds{})
	c.read("parkedId", &filter.IDs[0])
	taker, err := c.chooseParked(ctx, filter)
	if err != nil {
		return reply{}, err
	}
	showing.Lock()
	defer showing.Unlock()
	err = taker.Show(ctx, filter, by, func(entry store.Parked, input string) error {
		shown.Parked, shown.Input = entry, input
		return nil
	})
	return ok(shown, err)
}

// chooseParked checks the request and the entries that it selects, and returns the intake that acts on them.
func (c *call) chooseParked(ctx context.Context, filter store.ParkedFilter) (*intake.Intake, error) {
	taker, err := openStage(ctx, c, c.intake)
	if err != nil {
		return nil, err
	}
	return taker, c.DB.CheckChosen(ctx, filter)
}

// choice is the part of a body that selects entries.
type choice struct {
	grounds
	IDs      []cdr.ParkedID `json:"parkedIds"`
	Code     string         `json:"reasonCode"`
	Operator cdr.OperatorID `json:"operatorId"`
	Overdue  bool           `json:"overdue"`
	All      bool           `json:"all"`
}

func (ch choice) filter(c *call) store.ParkedFilter {
	if len(ch.IDs) == 0 && ch.Code == "" && ch.Operator == "" && !ch.Overdue && !ch.All {
		c.fail("the body", errors.New("choose entries by parkedIds, reasonCode, operatorId or overdue, or set all"))
	} else if len(ch.IDs) > maxLimit {
		c.fail("parkedIds", fmt.Errorf("give up to %d at a time", maxLimit))
	}
	return store.ParkedFilter{
		Outcome: c.outcome(), IDs: ch.IDs, Reason: ch.Code, Operator: c.operator(ch.Operator), Overdue: ch.Overdue,
	}
}

func resubmitParked(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		choice
		Set     map[string]string `json:"set"`
		Replace bool              `json:"replace"`
	}](c)
	filter := body.filter(c)
	by := c.action(body.grounds)
	fix := intake.Fix{Supersede: body.Replace}
	for name, value := range body.Set {
		err := fix.Set(name, value)
		c.err = cmp.Or(c.err, fault.Invalid.Mark(err))
	}
	taker, err := c.chooseParked(ctx, filter)
	if err != nil {
		return reply{}, err
	}
	return taken(taker.Resubmit(ctx, filter, fix, by))
}

// taken answers with what became of some input, and why the first few were refused.
func taken(summary intake.Summary, err error) (reply, error) {
	return ok(struct {
		intake.Summary
		Refused []store.Parked `json:"refused,omitempty"`
	}{summary, summary.Examples}, err)
}

func writeOffParked(ctx context.Context, c *call) (reply, error) {
	body := decode[choice](c)
	filter := body.filter(c)
	by := c.action(body.grounds)
	taker, err := c.chooseParked(ctx, filter)
	if err != nil {
		return reply{}, err
	}
	closed, err := taker.WriteOff(ctx, filter, by)
	return ok(map[string]int64{"writtenOff": closed}, err)
}
