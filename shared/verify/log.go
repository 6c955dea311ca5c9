package verify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"reflect"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// checkLog compares the database with the transparency log. A history that was
// rewritten and signed again, or lost, no longer gives the log's anchors.
func (v *reporter) checkLog(ctx context.Context) error {
	// A new checkpoint goes to storage before it goes to the database. Reading them in the
	// other order means that storage is never behind, even while a checkpoint is being added.
	ours, err := v.DB.Checkpoint(ctx, math.MaxInt64)
	if err != nil {
		return err
	}
	signed, err := v.Objects.ReadLog(ctx, objects.CheckpointName)
	if errors.Is(err, fs.ErrNotExist) {
		return v.reportAll(chain.Break{}, chain.Unless(ours.Size == 0, "the log's checkpoint is missing"))
	} else if err != nil {
		return err
	}
	checkpoint, err := v.trusted.Checkpoint(signed)
	if err != nil {
		return v.report(chain.Break{Problem: "the log: " + err.Error()})
	}
	var leaves []store.Leaf
	var unknown int64
	err = translog.EachEntry(ctx, v.Objects.ReadLog, checkpoint.Tree, func(index int64, entry []byte) (err error) {
		const pageSize = 256
		if index%pageSize == 0 {
			leaves, err = v.DB.Leaves(ctx, index, pageSize)
		}
		isEntry := func(l store.Leaf) bool { return l.Index == index && bytes.Equal(l.Bytes, entry) }
		if !slices.ContainsFunc(leaves, isEntry) {
			unknown++
		}
		return errors.Join(err, v.checkEntry(ctx, index, entry))
	})
	if errors.Is(err, translog.ErrCorrupt) {
		err = v.report(chain.Break{Problem: err.Error()})
	}
	if err != nil {
		return err
	}
	return v.reportAll(chain.Break{},
		chain.Unless(checkpoint.Size >= ours.Size,
			fmt.Sprintf("the log was wound back from %d entries to %d", ours.Size, checkpoint.Size)),
		chain.Unless(unknown == 0, fmt.Sprintf("the database lacks %d of the log's entries, or has others", unknown)))
}

// checkEntry checks that the database has the rollups and the manifests that an entry of the log vouches for.
func (v *reporter) checkEntry(ctx context.Context, index int64, text []byte) error {
	var entry cdr.LogEntry
	if err := json.Unmarshal(text, &entry); err != nil {
		return v.report(chain.Break{Problem: fmt.Sprintf("entry %d of the log cannot be read", index)})
	}
	place := chain.Break{Operator: entry.Operator}
	if entry.Anchor != nil {
		place.Day = entry.Day
		rollups, err := v.DB.Rollups(ctx, entry.Operator, entry.FirstHour, entry.LastHour)
		if err != nil {
			return err
		}
		ours, whole := chain.AnchorOf(entry.Day, entry.FirstHour, entry.LastHour, rollups)
		err = v.reportAll(place, chain.Unless(whole && reflect.DeepEqual(ours, *entry.Anchor),
			fmt.Sprintf("the rollups do not give the anchor in entry %d of the log: the day was rewritten or lost", index)))
		if err != nil {
			return err
		}
	}
	ours, err := v.DB.Manifests(ctx, entry.Manifests)
	if err != nil {
		return err
	}
	for _, logged := range entry.Manifests {
		if slices.Contains(ours, logged) {
			continue
		}
		place.File = logged.FileName
		place.Problem = fmt.Sprintf("the database lacks the manifest in entry %d of the log", index)
		if err := v.report(place); err != nil {
			return err
		}
	}
	return nil
}
