// Package intake turns delivery receipts into rated, chained records, and
// accounts for every receipt that makes none.
package intake

import (
	"context"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/secret"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// maxReceiptSize is the limit of one receipt, in bytes.
const maxReceiptSize = 64 << 10

// Input is one receipt as it arrived.
type Input struct {
	Source string // the file, or whatever else it came from
	Line   int64  // in a file
	Text   []byte
}

// Intake takes receipts into one ledger. It is safe for concurrent use, and
// any number of processes may take receipts at once.
type Intake struct {
	db     *store.Store
	config *config.Config
	keeper *secret.Keeper
	rates  rating.Cache
	// started is set once every configured operator is known to have a chain.
	started atomic.Bool
}

// New returns an intake for the ledger in db.
func New(ctx context.Context, db *store.Store, cfg *config.Config, transit *keys.Transit) (*Intake, error) {
	keeper, err := secret.NewKeeper(ctx, db, transit)
	if err != nil {
		return nil, err
	}
	return &Intake{db: db, config: cfg, keeper: keeper}, nil
}

// Take gives each input its outcome, in order, and returns once all are
// durable. Bad input is an outcome and not an error. After an error some of
// the inputs may be stored; taking them all again records none twice.
func (in *Intake) Take(ctx context.Context, inputs []Input) (Summary, error) {
	var summary Summary
	p := newParser(in.config, cdr.InstantOf(time.Now()))
	for batch := range slices.Chunk(inputs, in.config.Limits.ReceiptsPerBatch) {
		rounds, err := in.prepare(ctx, p, batch)
		if err == nil {
			err = in.commit(ctx, rounds, &summary)
		}
		if err != nil {
			return summary, err
		}
	}
	return summary, nil
}

// round is receipts whose operators can be appended to in parallel.
type round struct {
	byOperator map[cdr.OperatorID][]*receipt
	unchained  []*receipt // those that need no chain
}

// prepare does all the work on a batch that needs no lock.
//
// If two operators report the same message, the earlier receipt must win and
// not the faster goroutine. So a new round starts wherever a key comes again
// under another operator.
func (in *Intake) prepare(ctx context.Context, p *parser, inputs []Input) ([]round, error) {
	receipts := make([]receipt, len(inputs))
	owners := make(map[[16]byte]cdr.OperatorID, 2*len(inputs))
	taken := func(key [16]byte, operator cdr.OperatorID) bool {
		owner, seen := owners[key]
		return seen && owner != operator
	}
	var rounds []round
	for i, input := range inputs {
		r := &receipts[i]
		p.parse(input, r)
		operator := r.row.Operator
		if i == 0 || r.outcome == "" && (taken(r.row.MessageID, operator) || taken(r.row.SourceEventID, operator)) {
			rounds = append(rounds, round{byOperator: map[cdr.OperatorID][]*receipt{}})
			clear(owners)
		}
		current := &rounds[len(rounds)-1]
		if !r.reachesChain() {
			current.unchained = append(current.unchained, r)
			continue
		}
		current.byOperator[operator] = append(current.byOperator[operator], r)
		if r.outcome == "" {
			owners[r.row.MessageID], owners[r.row.SourceEventID] = operator, operator
			if err := in.keeper.Hide(ctx, &r.row, r.parties); err != nil {
				return nil, err
			}
		}
	}
	return rounds, nil
}

// maxParallelAppends leaves connections over for whatever an append must look up.
const maxParallelAppends = 8

func (in *Intake) commit(ctx context.Context, rounds []round, summary *Summary) error {
	for _, round := range rounds {
		if err := in.startChains(ctx, round); err != nil {
			return err
		}
		var mu sync.Mutex // guards summary
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(min(2*runtime.GOMAXPROCS(0), maxParallelAppends))
		start := func(write func(context.Context, []*receipt) (*account, error), receipts []*receipt) {
			group.Go(func() error {
				account, err := write(ctx, receipts)
				if err == nil {
					mu.Lock()
					defer mu.Unlock()
					summary.add(account.summary)
				}
				return err
			})
		}
		for _, receipts := range round.longestFirst() {
			start(in.appendBatch, receipts)
		}
		if len(round.unchained) > 0 {
			start(in.note, round.unchained)
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return nil
}

// longestFirst orders the operators' batches so that the round ends soonest.
func (r round) longestFirst() [][]*receipt {
	return slices.SortedFunc(maps.Values(r.byOperator), func(a, b []*receipt) int { return len(b) - len(a) })
}

func (in *Intake) note(ctx context.Context, receipts []*receipt) (*account, error) {
	account := newAccount(in.keeper)
	for _, r := range receipts {
		if err := account.settle(ctx, r, r.outcome, r.refusal); err != nil {
			return nil, err
		}
	}
	return account, in.db.Note(ctx, account.notes)
}
