package verify

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/volume"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// checkMirror compares a day with the archive. It goes from each volume in the archive to the next,
// and not by the database's list, since whoever rewrites the rollups can rewrite that list too.
func (c *chainCheck) checkMirror(ctx context.Context, first, last cdr.Hour) error {
	listed, err := c.DB.Volumes(ctx, c.chain.Operator, first, last)
	if err != nil {
		return err
	}
	for next := first; next <= last; {
		var want cdr.Volume // zero if the database lists no volume that starts here
		if i := slices.IndexFunc(listed, func(v cdr.Volume) bool { return v.FirstHour == next }); i >= 0 {
			want = listed[i]
		}
		end := want.LastHour
		err := volume.Open(ctx, c.Archive, c.chain.Operator, next, func(r *volume.Reader) error {
			end = r.Rollups[len(r.Rollups)-1].Hour
			return c.checkVolume(ctx, r, want)
		})
		if errors.Is(err, volume.ErrMissing) && want.Operator == "" {
			// The hour is not mirrored yet, which is a fault only if a later one is.
			noneLater := len(listed) == 0 || listed[len(listed)-1].FirstHour < next
			place := chain.Break{Operator: c.chain.Operator, Hour: next}
			return c.reportAll(place, chain.Unless(noneLater, "the archive has a gap"))
		}
		if b, broken := errors.AsType[chain.Break](err); broken {
			err = c.report(b)
		}
		if err != nil {
			return err
		}
		next = max(next, end) + 1
	}
	return nil
}

// checkVolume compares a volume with the database's rows and rollups, and with want, the database's
// entry for it. want may be zero, since a volume is written before it is listed.
func (c *chainCheck) checkVolume(ctx context.Context, r *volume.Reader, want cdr.Volume) error {
	if err := c.DB.EachStrayOf(ctx, r.Rollups[0], r.Rollups[len(r.Rollups)-1], r.EachRow, c.reportStray); err != nil {
		return err
	}
	found, err := r.Finish()
	if err != nil {
		return err
	}
	// Read anew, since its hours may have been sealed after the walk began.
	ours, err := c.DB.Rollups(ctx, found.Operator, found.FirstHour, found.LastHour)
	if err != nil {
		return err
	}
	for _, mirrored := range r.Rollups {
		same := func(rollup cdr.Rollup) bool { return reflect.DeepEqual(rollup, mirrored) }
		if !slices.ContainsFunc(ours, same) {
			return c.report(chain.Break{
				Operator: found.Operator, Hour: mirrored.Hour,
				Problem: "the database lacks the rollup that the archive has: the hour was rewritten or lost",
			})
		}
	}
	if want.Operator == "" {
		return nil
	}
	return r.Is(want)
}

// checkIndexes looks for the index of each archived month, which has the archive's copy of the data keys.
func (v *reporter) checkIndexes(ctx context.Context) error {
	months, err := v.DB.Months(ctx)
	if err != nil {
		return err
	}
	for _, m := range months {
		if m.ArchivedAt == 0 {
			continue
		}
		stored, _, openErr := v.Archive.Open(ctx, volume.IndexKey(m.Month), "")
		problem, err := copyProblem("the archive's index of "+m.Month.String(), stored, openErr, m.IndexSHA256)
		if err != nil {
			return err
		}
		if err := v.reportAll(chain.Break{}, problem); err != nil {
			return err
		}
	}
	return nil
}
