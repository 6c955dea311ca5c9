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
	usage    usageDigests            // of the day in hand
	previous *cdr.Rollup             // of the hour before; nil if that rollup is missing
	dataKeys map[[16]byte]bool       // the ids of the keys that have been looked for
}

// checkChain checks a chain from the hour progress.Next on. That is zero for a chain that is checked to its end.
func (v *verification) checkChain(ctx context.Context, stored store.Chain, progress store.ChainProgress) (store.Findings, error) {
	c := &chainCheck{
		reporter: reporter{v, progress.Findings}, chain: stored, dataKeys: map[[16]byte]bool{},
	}
	if progress.Next == 0 {
		return c.findings, nil
	}
	if err := c.checkDays(ctx, progress); err != nil {
		return c.findings, fmt.Errorf("verify %s: %w", stored.Operator, err)
	}
	return c.findings, nil
}

// checkDays checks one day after another, and saves its progress after each.
func (c *chainCheck) checkDays(ctx context.Context, progress store.ChainProgress) error {
	walk := replay.Replay{DB: c.DB, Chain: c.chain, SumUsage: true, OnHour: c.checkHour, OnBreak: c.report}
	if err := c.resume(ctx, &walk, progress.Next); err != nil {
		return err
	}
	for days := 0; progress.Next != 0 && c.zone.SettlementDay(progress.Next) <= c.through; days++ {
		if err := pacing.PauseBefore(ctx, days); err != nil {
			return err
		}
		next, err := c.step(ctx, &walk, progress.Next)
		if err != nil {
			return err
		}
		progress.Next = next
		progress.Findings = c.findings
		if err := c.save(ctx, progress); err != nil {
			return err
		}
	}
	return nil
}

// resume prepares a walk to start at the given hour: it reads the root and the rollup of the
// hour before. It does not check them: that is done when their own day is checked.
func (c *chainCheck) resume(ctx context.Context, walk *replay.Replay, at cdr.Hour) error {
	c.previous = new(cdr.Rollup)
	if at == c.chain.Genesis {
		return nil
	}
	closed, closedErr := c.DB.ClosedHours(ctx, c.chain.Operator, at-1, at-1)
	rollups, rollupsErr := c.DB.Rollups(ctx, c.chain.Operator, at-1, at-1)
	walk.Prev = chain.EmptyRoot(at - 1)
	if len(closed) > 0 {
		walk.Prev = closed[0].Root
	}
	c.previous = nil
	if len(rollups) > 0 {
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
		reportErr := c.report(b)
		resumeErr := c.resume(ctx, walk, last+1)
		err = errors.Join(reportErr, resumeErr)
	}
	if err == nil {
		err = c.checkMirror(ctx, first, endOfDay)
	}
	if err != nil || last < c.chain.Head.Hour {
		return last + 1, err
	}
	return 0, c.checkHead(ctx)
}

// checkDay checks the rows, rollups and usage summaries of a day and, if the day is exported, its files.
func (c *chainCheck) checkDay(ctx context.Context, walk *replay.Replay, day cdr.Day, first, last cdr.Hour) error {
	rollups, err := c.DB.Rollups(ctx, c.chain.Operator, first, last)
	if err != nil {
		return err
	}
	c.rollups = map[cdr.Hour]cdr.Rollup{}
	for _, rollup := range rollups {
		c.rollups[rollup.Hour] = rollup
	}
	c.usage, err = c.readUsage(ctx, first, last)
	if err != nil {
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
	walk.OnRow = func(row *cdr.Row) error {
		keyErr := c.checkDataKey(ctx, row)
		assignErr := c.assign(ctx, files, row)
		return errors.Join(keyErr, assignErr)
	}
	if err := walk.Walk(ctx, first, last); err != nil {
		return err
	}
	return c.checkFiles(ctx, day, files)
}

// checkDataKey reports a row whose data key is gone, so that its phone numbers cannot be
// decrypted. Only the first row of each key is reported.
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

// checkHour compares a sealed hour, as its rows give it, with its rollup and its usage summaries.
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
	sameTally := reflect.DeepEqual(rollup.Tally, bucket.Tally) && rollup.Empty == (bucket.Tally.Records == 0)
	problems := []string{
		chain.Unless(rollup.Root == bucket.Root, "the rows do not give the rollup's bucketRoot"),
		chain.Unless(sameTally, "the rows do not give the rollup's counts and totals"),
		chain.Unless(c.usage.agree(bucket, c.chain.Operator), "the rows do not give the usage summaries"),
	}
	problems = append(problems, c.trusted.RollupProblems(rollup, previous)...)
	return c.reportAll(place, problems...)
}

// checkHead looks for rollups and files that lie beyond what the chain's head counts as
// sealed and exported. Winding a head back would otherwise hide them from every check.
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
