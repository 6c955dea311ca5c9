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

// checkMirror holds a day to the archive. It follows the archive's own volumes,
// since whoever rewrites the rollups can rewrite the list of volumes too.
func (c *chainCheck) checkMirror(ctx context.Context, first, last cdr.Hour) error {
	listed, err := c.DB.Volumes(ctx, c.chain.Operator, first, last)
	for next := first; err == nil && next <= last; {
		var want cdr.Volume
		if i := slices.IndexFunc(listed, func(v cdr.Volume) bool { return v.FirstHour == next }); i >= 0 {
			want = listed[i]
		}
		end := want.LastHour
		err = volume.Open(ctx, c.Archive, c.chain.Operator, next, func(r *volume.Reader) error {
			end = r.Rollups[len(r.Rollups)-1].Hour
			return c.checkVolume(ctx, r, want)
		})
		if errors.Is(err, volume.ErrMissing) && want.Operator == "" { // not mirrored yet
			return c.reportAll(chain.Break{Operator: c.chain.Operator, Hour: next},
				chain.Unless(len(listed) == 0 || listed[len(listed)-1].FirstHour < next, "the archive has a gap"))
		}
		if b, broken := errors.AsType[chain.Break](err); broken {
			err = c.report(b)
		}
		next = max(next, end) + 1
	}
	return err
}

// checkVolume allows for one that is not listed: it is written before it is.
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
	for _, mirrored := range r.Rollups {
		if err == nil && !slices.ContainsFunc(ours, func(rollup cdr.Rollup) bool { return reflect.DeepEqual(rollup, mirrored) }) {
			return c.report(chain.Break{
				Operator: found.Operator, Hour: mirrored.Hour, Problem: "the database lacks the rollup that the archive has: the hour was rewritten or lost",
			})
		}
	}
	if err == nil && want.Operator != "" {
		return r.Is(want)
	}
	return err
}

// checkIndexes looks for the index of each archived month, which has the archive's copy of the data keys.
func (v *reporter) checkIndexes(ctx context.Context) error {
	months, err := v.DB.Months(ctx)
	for _, m := range months {
		if m.ArchivedAt == 0 || err != nil {
			continue
		}
		stored, _, failure := v.Archive.Open(ctx, volume.IndexKey(m.Month), "")
		var problem string
		if problem, err = copyProblem("the archive's index of "+m.Month.String(), stored, failure, m.IndexSHA256); err == nil {
			err = v.reportAll(chain.Break{}, problem)
		}
	}
	return err
}
