package intake

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/input/extsort"
)

// TakeSpool is [Intake.Take] for all that a spool holds, followed by
// [Intake.Tidy]. It reports progress in inputs.
func (in *Intake) TakeSpool(ctx context.Context, spool *Spool, progress Progress) (Summary, error) {
	t := in.beginAt(spool.parser.now)
	if spool.span.count > 0 {
		// An unreadable line belongs with its file's traffic, not with the day that it was run on.
		t.undated = max(min(spool.span.oldest.time, t.parser.now).Hour(), earliestGenesis)
	}
	var done int64
	advance := func(n int) {
		done += int64(n)
		progress(done, spool.size)
	}
	err := t.takeSorted(ctx, spool, spool.submissions, advance)
	if err == nil {
		// The orphans that they match take their places among the new receipts, so that neither makes the others late.
		err = t.eachWoken(ctx, spool.Add)
	}
	if err == nil {
		err = t.takeSorted(ctx, spool, spool.receipts, advance)
	}
	if err == nil {
		err = t.expireAndPrune(ctx)
	}
	return t.summary, err
}

// takeSorted takes a spool's submissions, or its receipts. It prepares the next batch while the database works on this one.
func (t *taking) takeSorted(ctx context.Context, spool *Spool, sorted *extsort.Sorter, advance func(int)) error {
	prepared := make(chan *batch)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(prepared)
		return spool.drain(sorted, func(inputs []Input) error {
			b := t.parse(inputs)
			if err := t.prepare(ctx, b); err != nil {
				return err
			}
			select {
			case prepared <- b:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	})
	group.Go(func() error {
		for b := range prepared {
			if err := t.commitSubmissions(ctx, b); err != nil {
				return err
			}
			if err := t.commitReceipts(ctx, b); err != nil {
				return err
			}
			advance(len(b.submissions) + len(b.receipts))
		}
		return nil
	})
	return group.Wait()
}
