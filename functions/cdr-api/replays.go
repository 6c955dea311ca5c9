package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"

	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/verify"
)

// What one request may ask for. cdrctl has no such limits.
const (
	maxReplayedMessages = 1_000_000
	maxVerifiedDays     = 31
)

func replayExport(ctx context.Context, c *call) (reply, error) {
	by := c.action(decode[grounds](c))
	file, err := c.DB.File(ctx, c.text("export"))
	if err := cmp.Or(c.err, err); err != nil {
		return reply{}, err
	}
	file, err = c.located(c.DB.ReplayExport(ctx, file.ID, by))
	return withStatus(http.StatusAccepted, file, err)
}

func replayStream(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		grounds
		store.StreamRange
	}](c)
	by := c.action(body.grounds)
	if body.Last > body.First && body.Last-body.First >= maxReplayedMessages {
		c.fail("lastSequence", fmt.Errorf("ask for up to %d messages at a time", maxReplayedMessages))
	}
	taker, err := openStage(ctx, c, c.intake)
	if err != nil {
		return reply{}, err
	}
	return taken(taker.Replay(ctx, c.Bus, body.StreamRange, by))
}

func verifyRange(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		grounds
		store.Range
	}](c)
	by := c.action(body.grounds)
	body.Operator = c.operator(body.Operator)
	if body.From != 0 && body.To-body.From >= maxVerifiedDays {
		c.fail("to", fmt.Errorf("ask for up to %d days at a time", maxVerifiedDays))
	}
	if c.err != nil {
		return reply{}, c.err
	}
	verifier := verify.Verifier{DB: c.DB, Keys: c.publicKeys, Objects: c.objects, Archive: c.archive}
	ignoreBreak := func(chain.Break) error { return nil } // the findings list the first breaks anyway
	return ok(verifier.Replay(ctx, body.Range, by, ignoreBreak))
}
