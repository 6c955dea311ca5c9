// Package archive mirrors sealed hours to write-once storage, drops old months
// from the database once their mirror is proved sound, and brings them back.
package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"reflect"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/trust"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/volume"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/replay"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// retention returns until when something that dates from t is kept.
func retention(t time.Time) time.Time { return t.AddDate(7, 0, 0) }

// volumeRetention counts from the writing, unless this clock is behind the one that sealed the hours:
// a lock that is too short would keep their month from being dropped.
func volumeRetention(now time.Time, last cdr.Hour) time.Time {
	return retention(max(cdr.InstantOf(now), (last + 1).Start()).Time())
}

// Mirror copies the sealed hours of one ledger. Any number may run at once.
type Mirror struct {
	DB      *store.Store
	Archive *objects.Locked
}

// CatchUp writes every sealed hour that the archive lacks, and returns how many hours that was.
func (m Mirror) CatchUp(ctx context.Context) (int, error) {
	if err := m.Archive.Check(ctx); err != nil {
		return 0, err
	}
	return perchain.Count(ctx, m.DB, func(c store.Chain) (mirrored int, err error) {
		ledger, err := m.DB.Ledger(ctx)
		if err != nil {
			return 0, err
		}
		err = m.DB.WithMirror(ctx, c.Operator, func(next cdr.Hour) error {
			for next < c.NextToSeal {
				if err := pacing.PauseBefore(ctx, mirrored); err != nil {
					return err
				}
				endOfDay := ledger.Zone.FirstHour(ledger.Zone.SettlementDay(next)+1) - 1
				v, err := m.write(ctx, c, next, min(c.NextToSeal-1, endOfDay, next.Month().LastHour()))
				if err == nil {
					err = m.DB.AddVolume(ctx, v)
				}
				if err != nil {
					return fmt.Errorf("%s is not mirrored: %w", c.Operator, err)
				}
				mirrored, next = mirrored+int(v.LastHour+1-next), v.LastHour+1
			}
			return nil
		})
		return mirrored, err
	})
}

func (m Mirror) write(ctx context.Context, c store.Chain, first, last cdr.Hour) (v cdr.Volume, err error) {
	previous, err := replay.RollupBefore(ctx, m.DB, c, first)
	if err != nil {
		return v, err
	}
	rollups, err := m.DB.Rollups(ctx, c.Operator, first, last)
	if err != nil {
		return v, err
	}
	version, err := m.Archive.Create(ctx, volume.Key(c.Operator, first), volumeRetention(time.Now(), last), func(w io.Writer) (err error) {
		if len(rollups) != int(last-first+1) {
			return chain.Break{Operator: c.Operator, Hour: first, Problem: "a rollup is missing"}
		}
		v, err = volume.Write(w, rollups, func(visit func(*cdr.Row) error) error {
			return replay.Sealed(ctx, m.DB, c, previous.Root, rollups, visit)
		})
		return err
	})
	if errors.Is(err, fs.ErrExist) { // written by one that died before it could say so, or by another history
		return readBack(ctx, m.DB, m.Archive, c.Operator, first, nil, func(*cdr.Row) error { return nil })
	}
	v.Version = string(version)
	return v, err
}

// readBack visits the rows of a volume, and fails unless its rollups are the database's
// and its rows give them. With keys, it checks the rollups' signatures too.
func readBack(
	ctx context.Context, db *store.Store, archive *objects.Locked, operator cdr.OperatorID, first cdr.Hour, public *trust.Keys, visit func(*cdr.Row) error,
) (v cdr.Volume, err error) {
	refuse := func(b chain.Break) error { return b }
	err = volume.Open(ctx, archive, operator, first, func(r *volume.Reader) error {
		rollups, err := db.Rollups(ctx, operator, first, r.Rollups[len(r.Rollups)-1].Hour)
		if err == nil && !reflect.DeepEqual(rollups, r.Rollups) {
			err = chain.Break{Problem: "its rollups are not the database's; run `cdrctl verify`"}
		}
		for _, rollup := range rollups {
			if err == nil && public != nil {
				err = chain.Break{Operator: operator, Hour: rollup.Hour}.Each(refuse, public.RollupProblems(rollup, nil)...)
			}
		}
		if err == nil {
			err = r.Check(nil, visit, refuse)
		}
		if err == nil {
			v, err = r.Finish()
		}
		return err
	})
	return v, err
}
