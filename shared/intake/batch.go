package intake

import (
	"context"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/parked"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// taking is one call's way through its batches.
type taking struct {
	*Intake
	parser *parser
	// undated is the hour in which input without a usable time is counted.
	undated cdr.Hour
	// asked is the action of the person who resubmits, if anyone does, and audit the id of its audit entry.
	asked store.Action
	audit [16]byte

	mu           sync.Mutex // guards what follows
	summary      Summary
	replacements []*receipt // conflicts that are not settled yet
}

func (in *Intake) begin() *taking { return in.beginAt(cdr.InstantOf(time.Now())) }

func (in *Intake) beginAt(now cdr.Instant) *taking {
	return &taking{Intake: in, parser: in.parserAt(now), undated: now.Hour()}
}

func (in *Intake) parserAt(now cdr.Instant) *parser {
	p := newParser(in.config, now)
	p.fingerprint = in.keeper.Fingerprint
	return p
}

// newParser returns a parser for another goroutine than the one that has the taking's own.
func (t *taking) newParser() *parser { return t.parserAt(t.parser.now) }

// batch is inputs that are read, and wait to be committed.
type batch struct {
	submissions, receipts []*receipt
	// seen is how the submissions stood when the receipts were described.
	seen submission.Version
}

func (t *taking) take(ctx context.Context, inputs []Input) error {
	b := t.parse(inputs)
	// The batch's own submissions go first, so that its receipts find them.
	if err := t.commitSubmissions(ctx, b); err != nil {
		return err
	}
	if err := t.prepare(ctx, b); err != nil {
		return err
	}
	return t.commitReceipts(ctx, b)
}

// parse reads inputs. A submission that is refused goes with the receipts, since it is only parked.
func (t *taking) parse(inputs []Input) *batch {
	b := new(batch)
	parsed := make([]receipt, len(inputs))
	for i, input := range inputs {
		r := &parsed[i]
		t.parser.parse(input, r)
		if r.Submission && r.refusal == nil {
			b.submissions = append(b.submissions, r)
		} else {
			b.receipts = append(b.receipts, r)
		}
	}
	return b
}

func (t *taking) commitSubmissions(ctx context.Context, b *batch) error {
	if err := inParallel(ctx, byOperator(b.submissions), t.retrying(t.submit)); err != nil {
		return err
	}
	return t.replaceConflicts(ctx)
}

// prepare does all the work on a batch's receipts that needs no lock.
func (t *taking) prepare(ctx context.Context, b *batch) (err error) {
	receipts := those(b.receipts, t.needsMessage)
	if len(receipts) == 0 {
		return nil
	}
	b.seen, err = submission.Current(ctx, t.db)
	if err != nil {
		return err
	}
	book, err := t.rates.Book(ctx, t.db.Pricing())
	if err != nil {
		return err
	}
	return inParallel(ctx, byOperator(receipts), func(ctx context.Context, ofOperator []*receipt) error {
		return t.describe(ctx, t.db, ofOperator, b.seen, book)
	})
}

func (t *taking) commitReceipts(ctx context.Context, b *batch) error {
	appendBatch := t.retrying(func(ctx context.Context, tally *tally, receipts []*receipt) error {
		return t.appendBatch(ctx, tally, receipts, b.seen)
	})
	setAside := t.retrying(func(ctx context.Context, tally *tally, receipts []*receipt) error {
		return t.setAside(ctx, tally, receipts, b.seen)
	})
	chainless := those(b.receipts, func(r *receipt) bool { return !r.hasChain() })
	// If two operators report the same message, the earlier receipt must win and not the faster goroutine.
	otherOperator := func(a, b *receipt) bool { return a.row.Operator != b.row.Operator }
	for _, round := range inRounds(those(b.receipts, (*receipt).hasChain), otherOperator) {
		if err := t.startChains(ctx, round); err != nil {
			return err
		}
		if err := inParallel(ctx, byOperator(round), appendBatch); err != nil {
			return err
		}
		if err := t.replaceConflicts(ctx); err != nil {
			return err
		}
	}
	if len(chainless) == 0 {
		return nil
	}
	return setAside(ctx, chainless)
}

func (r *receipt) hasChain() bool { return r.refusal == nil && r.row.Operator != "" }

// setAside settles, in one transaction, input that is refused or has no operator.
func (t *taking) setAside(ctx context.Context, tally *tally, receipts []*receipt, seen submission.Version) error {
	return database.InTransaction(ctx, t.db, func(ctx context.Context) error {
		stored, err := submission.HoldToMatch(ctx, t.db, t.config.OperatorIDs())
		if err != nil {
			return err
		}
		claimed, err := tally.claim(ctx, t.db, receipts)
		if err != nil {
			return err
		}
		var waiting []string
		for _, r := range claimed {
			if err := tally.settle(ctx, r, judgeAlone(r)); err != nil {
				return err
			}
			if r.refusal == nil && r.final() {
				waiting = append(waiting, messageKey(r.row.MessageID))
			}
		}
		err = tally.store(ctx, t.db)
		if err != nil || stored == seen || len(waiting) == 0 {
			return err
		}
		// Their submissions may have come since they were looked for, and too early to wake them.
		tally.summary.due, err = parked.Wake(ctx, t.db, "", nil, waiting)
		return err
	})
}

// inRounds splits receipts, in order, so that each comes a round after any
// earlier one that has its message or its event and that it must wait for.
func inRounds(receipts []*receipt, mustWait func(earlier, later *receipt) bool) (rounds [][]*receipt) {
	type holder struct {
		receipt *receipt
		round   int
	}
	holders := make(map[[16]byte]holder, 2*len(receipts))
	for _, r := range receipts {
		round := 0
		keys := r.keys()
		for _, key := range keys {
			if earlier, seen := holders[key]; seen {
				round = max(round, earlier.round+oneIf(mustWait(earlier.receipt, r)))
			}
		}
		for _, key := range keys {
			if key != [16]byte{} {
				holders[key] = holder{r, round}
			}
		}
		if round == len(rounds) {
			rounds = append(rounds, nil)
		}
		rounds[round] = append(rounds[round], r)
	}
	return rounds
}

// keys returns the ids that an input could take in the ledger. Either may be absent.
func (r *receipt) keys() [2][16]byte {
	if !r.final() && !r.Submission {
		return [2][16]byte{}
	}
	return [2][16]byte{r.row.MessageID, r.row.SourceEventID}
}

// byOperator groups receipts, each group in order and the largest first.
func byOperator(receipts []*receipt) [][]*receipt {
	groups := map[cdr.OperatorID][]*receipt{}
	for _, r := range receipts {
		groups[r.row.Operator] = append(groups[r.row.Operator], r)
	}
	return slices.SortedFunc(maps.Values(groups), func(a, b []*receipt) int { return len(b) - len(a) })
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

// retrying runs a transaction with a new tally until it loses no race, and adds that tally to the summary.
func (t *taking) retrying(write func(context.Context, *tally, []*receipt) error) func(context.Context, []*receipt) error {
	return func(ctx context.Context, receipts []*receipt) error {
		// A lost race turns a receipt into a duplicate, or lets another transaction end.
		const spareTries = 10
		for lost := 0; ; lost++ {
			tally := t.newTally()
			tally.retry = lost > 0
			err := write(ctx, tally, receipts)
			if err == nil {
				t.add(tally)
				return nil
			}
			if !errors.Is(err, store.ErrRaced) || lost > len(receipts)+spareTries {
				return err
			}
		}
	}
}

func (t *taking) add(committed *tally) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.summary.add(committed.summary)
	t.replacements = append(t.replacements, committed.replacements...)
}
