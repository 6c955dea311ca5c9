package verify

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/replay"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// chainCheck walks one chain, a settlement day at a time.
type chainCheck struct {
	reporter
	chain store.Chain

	rollups  map[cdr.Hour]cdr.Rollup // of the day in hand
	usage    usageDigests            // likewise
	previous *cdr.Rollup             // nil after a missing one
	dataKeys map[[16]byte]bool       // those that were looked for
}

func (v *verification) checkChain(ctx context.Context, stored store.Chain, progress store.ChainProgress) (store.Findings, error) {
	c := &chainCheck{
		reporter: reporter{v, progress.Findings}, chain: stored, dataKeys: map[[16]byte]bool{},
	}
	if progress.Next == 0 {
		return c.findings, nil
	}
	walk := replay.Replay{DB: v.DB, Chain: stored, SumUsage: true, OnHour: c.checkHour, OnBreak: c.report}
	err := c.resume(ctx, &walk, progress.Next)
	for days := 0; err == nil && progress.Next != 0 && v.zone.SettlementDay(progress.Next) <= v.through; days++ {
		if err = pacing.PauseBefore(ctx, days); err != nil {
			break
		}
		if progress.Next, err = c.step(ctx, &walk, progress.Next); err == nil {
			progress.Findings = c.findings
			err = v.save(ctx, progress)
		}
	}
	if err != nil {
		err = fmt.Errorf("verify %s: %w", stored.Operator, err)
	}
	return c.findings, err
}

// resume reads back what the walk knew when it came to the given hour. All of
// that was checked by then.
func (c *chainCheck) resume(ctx context.Context, walk *replay.Replay, at cdr.Hour) error {
	if c.previous = new(cdr.Rollup); at == c.chain.Genesis {
		return nil
	}
	closed, closedErr := c.DB.ClosedHours(ctx, c.chain.Operator, at-1, at-1)
	rollups, rollupsErr := c.DB.Rollups(ctx, c.chain.Operator, at-1, at-1)
	if walk.Prev = chain.EmptyRoot(at - 1); len(closed) > 0 {
		walk.Prev = closed[0].Root
	}
	if c.previous = nil; len(rollups) > 0 {
		c.previous = &rollups[0]
	}
	return errors.Join(closedErr, rollupsErr)
}

// step checks from the given hour to the end of its day. It returns the next
// hour to check, or zero at the end of the chain.
func (c *chainCheck) step(ctx context.Context, walk *replay.Replay, first cdr.Hour) (cdr.Hour, error) {
	day := c.zone.SettlementDay(first)
	endOfDay := c.zone.FirstHour(day+1) - 1
	last := min(endOfDay, c.chain.Head.Hour)
	err := c.checkDay(ctx, walk, day, first, last)
	if b, broken := errors.AsType[chain.Break](err); broken { // an archived day that cannot be read
		err = errors.Join(c.report(b), c.resume(ctx, walk, last+1))
	}
	if err == nil {
		err = c.checkMirror(ctx, first, endOfDay)
	}
	if err != nil || last < c.chain.Head.Hour {
		return last + 1, err
	}
	return 0, c.checkHead(ctx)
}

func (c *chainCheck) checkDay(ctx context.Context, walk *replay.Replay, day cdr.Day, first, last cdr.Hour) error {
	rollups, err := c.DB.Rollups(ctx, c.chain.Operator, first, last)
	if err != nil {
		return err
	}
	c.rollups = map[cdr.Hour]cdr.Rollup{}
	for _, rollup := range rollups {
		c.rollups[rollup.Hour] = rollup
	}
	if c.usage, err = c.readUsage(ctx, first, last); err != nil {
		return err
	}
	walk.OnRow = func(row *cdr.Row) error { return c.checkDataKey(ctx, row) }
	if day >= c.chain.NextToExport {
		return walk.Walk(ctx, first, last)
	}

	files, err := c.readDayFiles(ctx, day, first, last)
	if err != nil {
		return err
	}
	walk.OnRow = func(row *cdr.Row) error { return errors.Join(c.checkDataKey(ctx, row), c.assign(ctx, files, row)) }
	if err := walk.Walk(ctx, first, last); err != nil {
		return err
	}
	return c.checkFiles(ctx, day, files)
}

// checkDataKey names the first row of each data key that is gone, and with it the row's numbers.
func (c *chainCheck) checkDataKey(ctx context.Context, row *cdr.Row) error {
	id := cdr.DataKeyOf(row.Numbers)
	if c.dataKeys[id] {
		return nil
	}
	c.dataKeys[id] = true
	if stored, err := c.DB.HasDataKey(ctx, id); stored || err != nil {
		return err
	}
	return c.report(breakAt(row, "the data key of its numbers is missing"))
}

func breakAt(row *cdr.Row, problem string) chain.Break {
	return chain.Break{Operator: row.Operator, Hour: row.Hour, Sequence: row.Sequence, ID: row.ID, Problem: problem}
}

func (c *chainCheck) checkHour(bucket replay.Bucket) error {
	c.findings.Records += bucket.Tally.Records
	place := chain.Break{Operator: c.chain.Operator, Hour: bucket.Hour}
	if bucket.Hour >= c.chain.NextToSeal {
		return nil
	}
	rollup, found := c.rollups[bucket.Hour]
	previous := c.previous
	if !found {
		c.previous = nil
		return c.reportAll(place, "the rollup is missing")
	}
	c.findings.Rollups++
	c.previous = &rollup
	return c.reportAll(place, append([]string{
		chain.Unless(rollup.Root == bucket.Root, "the rows do not give the rollup's bucketRoot"),
		chain.Unless(reflect.DeepEqual(rollup.Tally, bucket.Tally) && rollup.Empty == (bucket.Tally.Records == 0),
			"the rows do not give the rollup's counts and totals"),
		chain.Unless(c.usage.agree(bucket, c.chain.Operator), "the rows do not give the usage summaries"),
	}, c.trusted.RollupProblems(rollup, previous)...)...)
}

// checkHead looks for rollups and files beyond what the head admits
// to. Winding a head back would otherwise hide them from every check.
func (c *chainCheck) checkHead(ctx context.Context) error {
	rollups, files, err := c.DB.CountBeyondHead(ctx, c.chain.Operator)
	if err != nil {
		return err
	}
	return c.reportAll(chain.Break{Operator: c.chain.Operator},
		chain.Unless(c.chain.Flaw == nil, fmt.Sprintf("the chain's head is damaged: %v", c.chain.Flaw)),
		chain.Unless(rollups == 0, fmt.Sprintf("%d rollups lie outside the hours that the chain's head counts as sealed", rollups)),
		chain.Unless(files == 0, fmt.Sprintf("%d files lie outside the days that the chain's head counts as exported", files)))
}
