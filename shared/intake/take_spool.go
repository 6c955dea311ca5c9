package intake

import (
	"context"

	"golang.org/x/sync/errgroup"
)

// TakeSpool is [Intake.Take] for all that a spool holds, followed by
// [Intake.Tidy]. It reports progress in inputs.
func (in *Intake) TakeSpool(ctx context.Context, spool *Spool, progress Progress) (Summary, error) {
	t := in.begin()
	if t.parser = spool.parser; spool.span.count > 0 {
		// An unreadable line belongs with its file's traffic, not with the day that it was run on.
		t.undated = max(min(spool.span.oldest.time, t.parser.now).Hour(), earliestGenesis)
	}
	var done int64
	advance := func(n int) {
		done += int64(n)
		progress(done, spool.size)
	}
	err := spool.drain(spool.submissions, func(batch []Input) error {
		defer advance(len(batch))
		return t.take(ctx, batch)
	})
	if err == nil {
		// The orphans that they match take their places among the new receipts, so that neither makes the others late.
		err = t.eachDueOrphan(ctx, spool.Add)
	}
	if err == nil {
		err = t.takeReceipts(ctx, spool, advance)
	}
	if err == nil {
		_, err = in.db.Prune(ctx)
	}
	return t.summary, err
}

// takeReceipts prepares the next batch while the database works on this one.
func (t *taking) takeReceipts(ctx context.Context, spool *Spool, advance func(int)) error {
	prepared := make(chan [][]*receipt)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(prepared)
		return spool.drain(spool.receipts, func(batch []Input) error {
			rounds, err := t.prepare(ctx, batch)
			if err != nil {
				return err
			}
			select {
			case prepared <- rounds:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	})
	group.Go(func() error {
		for rounds := range prepared {
			if err := t.commit(ctx, rounds); err != nil {
				return err
			}
			for _, round := range rounds {
				advance(len(round))
			}
		}
		return nil
	})
	return group.Wait()
}
