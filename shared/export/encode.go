// Package export encodes each sealed settlement day as TAP files, and signs them.
package export

import (
	"context"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/pause"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/chains"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/replay"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/secret"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Encoder writes the TAP files of one ledger. Any number may run at once.
type Encoder struct {
	DB      *store.Store
	Config  *config.Config
	Transit *keys.Transit
	Objects *objects.Store
	// Scratch is a folder with room for a few files; by default, the system's.
	Scratch string
}

// Encoded counts what an [Encoder] did.
type Encoded struct {
	Files       int
	Quarantined int64 // records that no file can hold
}

// Through exports, for each operator and in order, every day up to last whose
// hours are all sealed. An operator's day is stored whole or not at all.
//
// A day whose rows do not give its rollups is held: the error is then a
// [chain.Break], and the other operators are exported all the same.
func (e Encoder) Through(ctx context.Context, last cdr.Day) (Encoded, error) {
	var total Encoded
	ledger, err := e.DB.Ledger(ctx)
	if err != nil {
		return total, err
	}
	keeper, err := secret.NewKeeper(ctx, e.DB, e.Transit)
	if err != nil {
		return total, err
	}
	run := encoding{e, ledger.Zone, keeper, last}
	results, err := chains.Each(ctx, e.DB, func(c store.Chain) (done Encoded, err error) {
		for run.due(c) {
			if err := pause.Before(ctx, done.Files); err != nil {
				return done, err
			}
			if c, err = run.nextDay(ctx, c, &done); err != nil {
				return done, fmt.Errorf("%s %s is held: %w", c.Operator, c.NextToExport, err)
			}
		}
		return done, nil
	})
	for _, done := range results {
		total.Files += done.Files
		total.Quarantined += done.Quarantined
	}
	return total, err
}

// encoding is one call of [Encoder.Through].
type encoding struct {
	Encoder
	zone   cdr.Zone
	keeper *secret.Keeper
	last   cdr.Day
}

func (e encoding) due(c store.Chain) bool {
	return c.NextToExport <= e.last && c.NextToSeal >= e.zone.FirstHour(c.NextToExport+1)
}

// nextDay exports the chain's next day if it is still due, and returns the
// chain as it then stands.
func (e encoding) nextDay(ctx context.Context, c store.Chain, done *Encoded) (store.Chain, error) {
	tx, err := e.DB.BeginExportDay(ctx, c.Operator)
	if err != nil {
		return c, err
	}
	defer tx.Rollback(ctx)
	if c = tx.Chain; !e.due(c) {
		return c, nil
	}
	first, last := max(c.Genesis, e.zone.FirstHour(c.NextToExport)), e.zone.FirstHour(c.NextToExport+1)-1
	previous, err := replay.RollupBefore(ctx, e.DB, c, first)
	if err != nil {
		return c, err
	}
	rollups, err := e.DB.Rollups(ctx, c.Operator, first, last)
	if err != nil {
		return c, err
	}
	if len(rollups) != int(last-first+1) {
		return c, chain.Break{Operator: c.Operator, Day: c.NextToExport, Problem: "a rollup is missing"}
	}

	files, err := e.newDayFiles(ctx, tx, rollups[len(rollups)-1])
	if err != nil {
		return c, err
	}
	defer files.discard()
	walk := replay.Replay{
		DB: e.DB, Chain: c, Prev: previous.Root,
		OnRow: func(row *cdr.Row) error { return files.add(ctx, row) },
		OnHour: func(bucket replay.Bucket) error {
			if bucket.Root != rollups[bucket.Hour-first].Root {
				return chain.Break{Operator: c.Operator, Hour: bucket.Hour, Problem: "the rows do not give the rollup's bucketRoot"}
			}
			return nil
		},
	}
	if err := walk.Walk(ctx, first, last); err != nil {
		return c, err
	}
	if err := files.finish(ctx); err != nil {
		return c, err
	}
	if err := tx.Commit(ctx); err != nil {
		return c, err
	}
	done.Files += files.written
	done.Quarantined += files.quarantined
	c.NextToExport++
	return c, nil
}
