// Package intake turns delivery receipts into rated, chained records, and matches them with
// their submissions. Every receipt gets exactly one outcome, which is durable when a call returns:
// none is lost, and none is recorded twice, however often it comes or however many processes take it.
// project-dlr and cdrctl give it their input. They and cdr-api work the queues through it.
//
// A batch is parsed (parser.go), its submissions are stored (submit.go), and its receipts are given
// their messages (describe.go). Then each operator's are judged (judge.go) and appended (append.go)
// in one transaction. Conflicts that may replace a record come last (replace.go).
package intake

import (
	"context"
	"sync/atomic"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/secret"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Input is one receipt or submission as it arrived.
type Input struct {
	Source string // the file, or whatever else it came from
	Line   int64  // in a file
	Text   []byte // JSON, bare or in a CloudEvent
	// Submission says which it is, unless its CloudEvent's type does.
	Submission bool

	flaw  string       // why a table's row could not be made JSON
	entry cdr.ParkedID // if it is parked, and being taken again
	// fixed is set if a person has changed its text, and replaces if they want it to replace what it conflicts with.
	fixed, replaces bool
	// operator is the one that its submission or its record gives it, if it names none.
	operator cdr.OperatorID
}

// Intake takes input into one ledger. It is safe for concurrent use, and any
// number of processes may take input at once.
type Intake struct {
	db     *store.Store
	config *config.Config
	keeper *secret.Keeper
	rates  rating.Cache
	// started is set once every configured operator is known to have a chain.
	started atomic.Bool
	lookout lookout
}

// New returns an intake for the ledger in db.
func New(ctx context.Context, db *store.Store, cfg *config.Config, transit *keys.Transit) (*Intake, error) {
	keeper, err := secret.NewKeeper(ctx, db, transit)
	if err != nil {
		return nil, err
	}
	return &Intake{db: db, config: cfg, keeper: keeper}, nil
}

// Take gives each input its outcome, records the orphans that its submissions
// match, and returns once all of that is durable. Bad input is an outcome and
// not an error. After an error some of the inputs may be stored; taking them
// all again records none twice.
func (in *Intake) Take(ctx context.Context, inputs []Input) (Summary, error) {
	t := in.begin()
	err := t.takeAll(ctx, func(visit func(Input) error) error {
		for _, input := range inputs {
			if err := visit(input); err != nil {
				return err
			}
		}
		return nil
	})
	return t.summary, err
}

// takeAll takes all that each visits, in batches, and then the parked receipts that its submissions have woken.
func (t *taking) takeAll(ctx context.Context, each func(visit func(Input) error) error) error {
	batch := t.batcher(func(inputs []Input) error { return t.take(ctx, inputs) })
	if err := each(batch.add); err != nil {
		return err
	}
	if err := batch.flush(); err != nil || t.summary.due == 0 {
		return err
	}
	// No one asked for the woken ones to be mended, so it is no failure if they stay.
	stillParked := t.summary.StillParked
	err := t.takeWoken(ctx)
	t.summary.StillParked = stillParked
	return err
}

const maxBatchBytes = 8 << 20

// batcher gathers inputs into batches of bounded count and size.
type batcher struct {
	size   int
	full   func([]Input) error // is given each batch
	inputs []Input
	held   int // bytes
}

func (t *taking) batcher(full func([]Input) error) *batcher {
	return &batcher{size: t.config.Limits.ReceiptsPerBatch, full: full}
}

func (b *batcher) add(input Input) error {
	b.inputs = append(b.inputs, input)
	b.held += len(input.Text)
	if len(b.inputs) < b.size && b.held < maxBatchBytes {
		return nil
	}
	return b.flush()
}

func (b *batcher) flush() error {
	if len(b.inputs) == 0 {
		return nil
	}
	inputs := b.inputs
	b.inputs, b.held = nil, 0
	return b.full(inputs)
}
