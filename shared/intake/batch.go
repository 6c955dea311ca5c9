package intake

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// taking is one call's way through its batches.
type taking struct {
	*Intake
	parser *parser
	// undated is the hour in which input without a usable time is counted.
	undated cdr.Hour
	audit   [16]byte // of the action that resubmits, if any

	mu      sync.Mutex // guards summary
	summary Summary
}

func (in *Intake) begin() *taking {
	now := cdr.InstantOf(time.Now())
	return &taking{Intake: in, parser: newParser(in.config, now), undated: now.Hour()}
}

func (t *taking) take(ctx context.Context, inputs []Input) error {
	rounds, err := t.prepare(ctx, inputs)
	if err != nil {
		return err
	}
	return t.commit(ctx, rounds)
}

// prepare stores a batch's submissions, and then does all the work on its
// receipts that needs no lock. It returns them in rounds.
func (t *taking) prepare(ctx context.Context, inputs []Input) ([][]*receipt, error) {
	parsed := make([]receipt, len(inputs))
	var submissions, receipts []*receipt
	for i, input := range inputs {
		r := &parsed[i]
		if t.parser.parse(input, r); r.Submission && r.refusal == nil {
			submissions = append(submissions, r)
			continue
		}
		receipts = append(receipts, r)
		if r.refusal == nil && r.matched() && r.final() {
			if err := t.keeper.Hide(ctx, &r.row, r.parties); err != nil {
				return nil, err
			}
		}
	}
	err := inParallel(ctx, byOperator(submissions, func(*receipt) bool { return true }), t.transaction(t.submit))
	if err != nil {
		return nil, err
	}
	err = inParallel(ctx, byOperator(receipts, t.needsMatch), func(ctx context.Context, bare []*receipt) error {
		return t.correlate(ctx, t.db.Match, bare, t.parser.now)
	})
	return inRounds(receipts), err
}

// needsMatch reports whether a bare receipt's submission should be looked for.
// For a state that is not final, only its event needs to know.
func (in *Intake) needsMatch(r *receipt) bool {
	return r.refusal == nil && (!r.matched() || r.doubtful) && (r.final() || in.config.ReceiptEvents)
}

// inRounds splits receipts so that within a round, operators can go in parallel.
//
// If two operators report the same message, the earlier receipt must win and
// not the faster goroutine. So a new round starts wherever a key comes again
// under another operator.
func inRounds(receipts []*receipt) (rounds [][]*receipt) {
	owners, start := make(map[[16]byte]cdr.OperatorID, 2*len(receipts)), 0
	taken := func(key [16]byte, operator cdr.OperatorID) bool {
		owner, seen := owners[key]
		return seen && owner != operator
	}
	for i, r := range receipts {
		if r.refusal != nil || !r.matched() || !r.final() {
			continue
		}
		row := &r.row
		if taken(row.MessageID, row.Operator) || taken(row.SourceEventID, row.Operator) {
			rounds, start = append(rounds, receipts[start:i]), i
			owners = map[[16]byte]cdr.OperatorID{}
		}
		owners[row.MessageID], owners[row.SourceEventID] = row.Operator, row.Operator
	}
	return append(rounds, receipts[start:])
}

func (t *taking) commit(ctx context.Context, rounds [][]*receipt) error {
	for _, round := range rounds {
		var refused []*receipt
		sound := byOperator(round, func(r *receipt) bool {
			if r.refusal != nil {
				refused = append(refused, r)
			}
			return r.refusal == nil
		})
		if err := t.startChains(ctx, sound); err != nil {
			return err
		}
		if err := inParallel(ctx, sound, t.transaction(t.appendBatch)); err != nil {
			return err
		}
		if len(refused) > 0 {
			if err := t.transaction(t.quarantine)(ctx, refused); err != nil {
				return err
			}
		}
	}
	return nil
}

// maxParallel leaves connections over for what a transaction must look up, and for the next batch.
const maxParallel = 4

func inParallel(ctx context.Context, groups [][]*receipt, work func(context.Context, []*receipt) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(2*runtime.GOMAXPROCS(0), maxParallel))
	for _, receipts := range groups {
		group.Go(func() error { return work(ctx, receipts) })
	}
	return group.Wait()
}

// transaction runs write with a new account until it loses no race, and adds
// that to the summary.
func (t *taking) transaction(write func(context.Context, *account, []*receipt) error) func(context.Context, []*receipt) error {
	return func(ctx context.Context, receipts []*receipt) error {
		// A lost race turns a receipt into a duplicate, or lets another transaction end.
		const spareTries = 10
		for lost := 0; ; lost++ {
			account := t.newAccount()
			account.retry = lost > 0
			switch err := write(ctx, account, receipts); {
			case err == nil:
				t.mu.Lock()
				t.summary.add(account.summary)
				t.mu.Unlock()
				return nil
			case !errors.Is(err, store.ErrRaced) || lost > len(receipts)+spareTries:
				return err
			}
		}
	}
}

func (t *taking) quarantine(ctx context.Context, account *account, refused []*receipt) error {
	for _, r := range refused {
		if err := account.settle(ctx, r, verdict{outcome: cdr.Quarantined, refusal: r.refusal}); err != nil {
			return err
		}
	}
	return t.db.Note(ctx, account.notes)
}
