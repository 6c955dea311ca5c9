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

func (c *call) outcome() cdr.Outcome {
	if oneOf(c, "queue", "quarantine", "orphans") == "orphans" {
		return cdr.Orphaned
	}
	return cdr.Quarantined
}

func listParked(ctx context.Context, c *call) (reply, error) {
	filter := store.ParkedFilter{
		Outcome: c.outcome(), Reason: c.text("reasonCode"), Operator: c.days().Operator, Overdue: c.flag("overdue"), Closed: c.flag("closed"),
	}
	return paged(c, func(p store.Parked) cdr.ParkedID { return p.ID }, func(after cdr.ParkedID, limit int) ([]store.Parked, error) {
		return c.DB.ParkedPage(ctx, filter, after, limit)
	})
}

// showing is held while an entry is read, since its input may be all of a request to project-dlr.
var showing sync.Mutex

func getParked(ctx context.Context, c *call) (reply, error) {
	var shown struct {
		store.Parked
		Input string `json:"input"`
	}
	filter, by := store.ParkedFilter{Outcome: c.outcome(), IDs: make([]cdr.ParkedID, 1), Closed: true}, c.action(grounds{})
	c.read("parkedId", &filter.IDs[0])
	taker, err := c.choose(ctx, filter)
	if err == nil {
		showing.Lock()
		defer showing.Unlock()
		err = taker.Show(ctx, filter, by, func(entry store.Parked, input string) error {
			shown.Parked, shown.Input = entry, input
			return nil
		})
	}
	return ok(shown, err)
}

func (c *call) choose(ctx context.Context, filter store.ParkedFilter) (*intake.Intake, error) {
	taker, err := with(ctx, c, c.intake)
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
	return store.ParkedFilter{Outcome: c.outcome(), IDs: ch.IDs, Reason: ch.Code, Operator: c.operator(ch.Operator), Overdue: ch.Overdue}
}

func resubmitParked(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		choice
		Set     map[string]string `json:"set"`
		Replace bool              `json:"replace"`
	}](c)
	filter, by := body.filter(c), c.action(body.grounds)
	fix := intake.Fix{Supersede: body.Replace}
	for name, value := range body.Set {
		c.err = cmp.Or(c.err, fault.Invalid.Mark(fix.Set(name, value)))
	}
	taker, err := c.choose(ctx, filter)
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
	filter, by := body.filter(c), c.action(body.grounds)
	taker, err := c.choose(ctx, filter)
	if err != nil {
		return reply{}, err
	}
	closed, err := taker.WriteOff(ctx, filter, by)
	return ok(map[string]int64{"writtenOff": closed}, err)
}
