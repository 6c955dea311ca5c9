// Package export encodes each sealed settlement day as TAP, RAP and CSV files, and signs them.
// An operator's day is stored whole or not at all, and only if its rows give its rollups.
// The functions encode-tap and sign-export call it, and so do cdrctl and the API.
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
	run := encoding{Encoder: e, zone: ledger.Zone, keeper: keeper, lastDay: last}
	results, err := perchain.Each(ctx, e.DB, func(c store.Chain) (Encoded, error) {
		var done Encoded
		for {
			worked, err := run.step(ctx, c.Operator, &done)
			if err != nil || !worked {
				return done, err
			}
		}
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
	zone    cdr.Zone
	keeper  *secret.Keeper
	lastDay cdr.Day
}

// nextDayIsDue reports whether a chain's next day to export is asked for, and has all its hours sealed.
func (e encoding) nextDayIsDue(c store.Chain) bool {
	return c.NextToExport <= e.lastDay && c.NextToSeal >= e.zone.FirstHour(c.NextToExport+1)
}

// step exports one rejected file or one day, and reports whether there was one.
func (e encoding) step(ctx context.Context, operator cdr.OperatorID, done *Encoded) (worked bool, err error) {
	tx, err := e.DB.BeginExportDay(ctx, operator)
	if err != nil {
		return false, err
	}
	defer tx.Rollback(ctx)
	rejected, reissue, err := tx.NextReissue(ctx)
	if err != nil {
		return false, err
	}
	if !reissue && !e.nextDayIsDue(tx.Chain) {
		return false, nil
	}
	if err := pacing.PauseBefore(ctx, done.Files); err != nil {
		return false, err
	}
	d := &day{encoding: e, tx: tx, date: tx.Chain.NextToExport, newest: map[cdr.Series]cdr.Export{}}
	if reissue {
		d.date = rejected.Day
		d.rejected = &rejected.Export
	}
	if err := d.run(ctx); err != nil {
		return false, fmt.Errorf("%s %s is held: %w", operator, d.date, err)
	}
	done.Files += d.written
	done.Quarantined += d.quarantined
	return true, nil
}
