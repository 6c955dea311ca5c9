// Package export encodes each sealed settlement day as TAP, RAP and CSV files, and signs them.
package export

import (
	"context"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/secret"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Encoder writes the files of one ledger. Any number may run at once.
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

// Through exports, for each operator and in order, the rejected files that are
// due again and then every day up to last whose hours are all sealed.
// An operator's day is stored whole or not at all.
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
	results, err := perchain.Each(ctx, e.DB, func(c store.Chain) (done Encoded, err error) {
		for more := true; more && err == nil; {
			more, err = run.step(ctx, c.Operator, &done)
		}
		return done, err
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

// step exports one rejected file or one day, and reports whether there was one.
func (e encoding) step(ctx context.Context, operator cdr.OperatorID, done *Encoded) (worked bool, err error) {
	tx, err := e.DB.BeginExportDay(ctx, operator)
	if err != nil {
		return false, err
	}
	defer tx.Rollback(ctx)
	rejected, again, err := tx.NextReissue(ctx)
	if err != nil || !again && !e.due(tx.Chain) {
		return false, err
	}
	if err := pacing.PauseBefore(ctx, done.Files); err != nil {
		return false, err
	}
	d := &day{encoding: e, tx: tx, date: tx.Chain.NextToExport}
	work := d.export
	if again {
		d.date, d.rejected, work = rejected.Day, &rejected.Export, d.reissue
	}
	if err = d.open(ctx); err == nil {
		err = work(ctx)
	}
	if err == nil {
		err = tx.Commit(ctx)
	}
	if err != nil {
		return false, fmt.Errorf("%s %s is held: %w", operator, d.date, err)
	}
	done.Files += d.written
	done.Quarantined += d.quarantined
	return true, nil
}
