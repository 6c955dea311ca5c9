// Package archive mirrors sealed hours to write-once storage, drops old months
// from the database once their mirror is proved sound, and brings them back.
// cdrctl and the functions seal-hour and archive-partition call it.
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

// volumeRetention returns until when a volume that ends with the hour last is locked. It counts from now,
// or from the end of that hour if this clock is behind the one that sealed it: a lock that is too
// short would keep the month from being dropped.
func volumeRetention(now time.Time, last cdr.Hour) time.Time {
	from := max(cdr.InstantOf(now), (last + 1).Start())
	return retention(from.Time())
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
	return perchain.Count(ctx, m.DB, func(c store.Chain) (int, error) { return m.catchUpChain(ctx, c) })
}

func (m Mirror) catchUpChain(ctx context.Context, c store.Chain) (mirrored int, err error) {
	ledger, err := m.DB.Ledger(ctx)
	if err != nil {
		return 0, err
	}
	err = m.DB.WithMirror(ctx, c.Operator, func(next cdr.Hour) error {
		for next < c.NextToSeal {
			if err := pacing.PauseBefore(ctx, mirrored); err != nil {
				return err
			}
			// A volume stays within one settlement day and one UTC month.
			day := ledger.Zone.SettlementDay(next)
			endOfDay := ledger.Zone.FirstHour(day+1) - 1
			last := min(c.NextToSeal-1, endOfDay, next.Month().LastHour())
			v, err := m.write(ctx, c, next, last)
			if err == nil {
				err = m.DB.AddVolume(ctx, v)
			}
			if err != nil {
				return fmt.Errorf("%s is not mirrored: %w", c.Operator, err)
			}
			mirrored += int(v.LastHour + 1 - next)
			next = v.LastHour + 1
		}
		return nil
	})
	return mirrored, err
}

// write stores the volume of the hours from first to last. If the archive already has one
// that starts at first, write checks and returns that one, which may end at another hour.
func (m Mirror) write(ctx context.Context, c store.Chain, first, last cdr.Hour) (v cdr.Volume, err error) {
	previous, err := replay.RollupBefore(ctx, m.DB, c, first)
	if err != nil {
		return v, err
	}
	rollups, err := m.DB.Rollups(ctx, c.Operator, first, last)
	if err != nil {
		return v, err
	}
	lockedUntil := volumeRetention(time.Now(), last)
	version, err := m.Archive.Create(ctx, volume.Key(c.Operator, first), lockedUntil, func(w io.Writer) (err error) {
		if len(rollups) != int(last-first+1) {
			return chain.Break{Operator: c.Operator, Hour: first, Problem: "a rollup is missing"}
		}
		v, err = volume.Write(w, rollups, func(visit func(*cdr.Row) error) error {
			return replay.Sealed(ctx, m.DB, c, previous.Root, rollups, visit)
		})
		return err
	})
	if errors.Is(err, fs.ErrExist) {
		// Usually a run wrote it and died before it could list it. If it is of another history, readBack fails.
		return readBack(ctx, m.DB, m.Archive, c.Operator, first, nil, func(*cdr.Row) error { return nil })
	}
	v.Version = string(version)
	return v, err
}

// readBack visits the rows of a volume, and fails unless its rollups are the database's
// and its rows give them. If public is not nil, it checks the rollups' signatures too.
func readBack(
	ctx context.Context, db *store.Store, archive *objects.Locked, operator cdr.OperatorID, first cdr.Hour,
	public *trust.Keys, visit func(*cdr.Row) error,
) (v cdr.Volume, err error) {
	refuse := func(b chain.Break) error { return b }
	err = volume.Open(ctx, archive, operator, first, func(r *volume.Reader) error {
		rollups, err := db.Rollups(ctx, operator, first, r.Rollups[len(r.Rollups)-1].Hour)
		if err != nil {
			return err
		}
		if !reflect.DeepEqual(rollups, r.Rollups) {
			return chain.Break{Problem: "its rollups are not the database's; run `cdrctl verify`"}
		}
		if public != nil {
			for _, rollup := range rollups {
				place := chain.Break{Operator: operator, Hour: rollup.Hour}
				if err := place.Each(refuse, public.RollupProblems(rollup, nil)...); err != nil {
					return err
				}
			}
		}
		if err := r.Check(nil, visit, refuse); err != nil {
			return err
		}
		v, err = r.Finish()
		return err
	})
	return v, err
}
