// Package seal closes hours and writes their signed rollups and usage summaries.
// It signs an hour only after it has recomputed the hour from the stored rows.
// cdrctl and the function seal-hour call it.
package seal

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/replay"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// hoursPerStep bounds the work that a crash or a lost race can waste.
const hoursPerStep = 24

// usagePerStep bounds a step's memory: the step ends with the hour that takes it past so many usage lines.
const usagePerStep = 30_000

// Sealer seals the hours of one ledger. Any number may run at once: each hour
// is sealed once, and in order.
type Sealer struct {
	DB     *store.Store
	Signer *keys.Signer
}

// Through seals every chain up to and including the given hour, but never an
// hour that has not ended. It returns how many rollups it wrote.
//
// An hour whose rows do not agree with the chain's head is not signed: the
// error is then a [chain.Break], and the other chains are sealed all the same.
func (s Sealer) Through(ctx context.Context, last cdr.Hour) (int, error) {
	last = min(last, cdr.InstantOf(time.Now()).Hour()-1)
	if err := s.DB.PinKey(ctx, s.Signer.ID(), s.Signer.Fingerprint()); err != nil {
		return 0, err
	}
	if err := s.DB.MakePartitions(ctx, last+1); err != nil {
		return 0, err
	}
	return perchain.Count(ctx, s.DB, func(c store.Chain) (int, error) {
		sealed, err := s.sealChain(ctx, c, last)
		if err != nil {
			err = fmt.Errorf("%s is not sealed: %w", c.Operator, err)
		}
		return sealed, err
	})
}

func (s Sealer) sealChain(ctx context.Context, c store.Chain, last cdr.Hour) (sealed int, err error) {
	if c.Head.Hour <= last {
		if err := s.openHour(ctx, c.Operator, last+1); err != nil {
			return 0, err
		}
	}
	for {
		// Read the chain for each step, since another sealer may have moved it on.
		c, err = s.DB.Chain(ctx, c.Operator)
		if err != nil || c.NextToSeal > last {
			return sealed, err
		}
		if err := pacing.PauseBefore(ctx, sealed); err != nil {
			return sealed, err
		}
		rollups, usage, rollUpErr := s.rollUp(ctx, c, min(last, c.NextToSeal+hoursPerStep-1))
		// The hours before a break are sound, and are kept.
		if len(rollups) > 0 {
			err := s.DB.AddRollups(ctx, rollups, usage)
			if err == nil {
				sealed += len(rollups)
			} else if !errors.Is(err, store.ErrRaced) {
				return sealed, err
			}
		}
		if rollUpErr != nil {
			return sealed, rollUpErr
		}
	}
}

// openHour moves the chain's open hour on. Sealing locks the chain only for this
// moment, so appends never wait for a signature.
func (s Sealer) openHour(ctx context.Context, operator cdr.OperatorID, hour cdr.Hour) error {
	tx, err := s.DB.BeginAppend(ctx, operator)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	tx.Advance(hour)
	return tx.Commit(ctx, store.Notes{})
}

var errEnough = errors.New("the step holds enough usage")

// rollUp recomputes and signs the hours from the chain's next to seal up to last, or fewer if
// they hold much usage. With an error, it also returns the hours that came before the error.
func (s Sealer) rollUp(ctx context.Context, c store.Chain, last cdr.Hour) (rollups []cdr.Rollup, usage []store.UsageLine, err error) {
	previous, err := replay.RollupBefore(ctx, s.DB, c, c.NextToSeal)
	if err != nil {
		return nil, nil, err
	}
	signHour := func(bucket replay.Bucket) error {
		rollup, err := s.sign(ctx, c.Operator, bucket, previous)
		if err != nil {
			return err
		}
		rollups = append(rollups, rollup)
		previous = rollup
		usage = bucket.UsageLines(usage, c.Operator)
		if len(usage) > usagePerStep {
			return errEnough
		}
		return nil
	}
	walk := replay.Replay{DB: s.DB, Chain: c, Prev: previous.Root, SumUsage: true, OnHour: signHour}
	err = walk.Walk(ctx, c.NextToSeal, last)
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rollups, usage, err
}

func (s Sealer) sign(ctx context.Context, operator cdr.OperatorID, bucket replay.Bucket, previous cdr.Rollup) (cdr.Rollup, error) {
	rollup := cdr.Rollup{
		Type: cdr.RollupType, ID: cdr.NewID(), Operator: operator, Hour: bucket.Hour,
		Tally: bucket.Tally, Empty: bucket.Tally.Records == 0, Root: bucket.Root,
		PrevChainHash: previous.ChainHash, ChainHash: chain.Link(previous.ChainHash, bucket.Root),
		SealedAt:    max(cdr.InstantOf(time.Now()), previous.SealedAt), // even if the clock steps back
		SignerKeyID: s.Signer.ID(),
	}
	statement, err := chain.RollupStatement(rollup)
	if err != nil {
		return rollup, err
	}
	rollup.Signature, err = s.Signer.Sign(ctx, statement)
	return rollup, err
}
