package audit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// log is what the evidence is held to: about 200 bytes for each anchor and manifest.
type log struct {
	translog.Checkpoint
	folder    string
	anchors   map[dayEnd]*cdr.Anchor
	newest    map[cdr.OperatorID]*cdr.Anchor
	manifests map[cdr.ExportID]cdr.LoggedManifest
}

type dayEnd struct {
	operator cdr.OperatorID
	hour     cdr.Hour
}

func (l *log) fetch(_ context.Context, path string) ([]byte, error) {
	return readSmall(filepath.Join(l.folder, filepath.FromSlash(path)))
}

func (a *audit) readLog(ctx context.Context) (err error) {
	if inner := filepath.Join(a.Log, objects.LogFolder); isFile(filepath.Join(inner, objects.CheckpointName)) {
		a.Log = inner
	}
	l := &log{folder: a.Log, anchors: map[dayEnd]*cdr.Anchor{}, newest: map[cdr.OperatorID]*cdr.Anchor{}, manifests: map[cdr.ExportID]cdr.LoggedManifest{}}
	place := chain.Break{File: filepath.Join(a.Log, objects.CheckpointName)}
	signed, err := readSmall(place.File)
	if err != nil {
		return err
	}
	if l.Checkpoint, err = a.trusted.Checkpoint(signed); err != nil {
		return a.fault(place, err.Error())
	}
	token, err := l.fetch(ctx, translog.TimeStampPath(l.Size))
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		err = a.checkOutside(place, l.Size, signed, token)
	}
	if err != nil {
		return err
	}
	err = translog.EachEntry(ctx, l.fetch, l.Tree, func(index int64, entry []byte) error {
		a.LogEntries++
		return a.fault(place, l.add(index, entry))
	})
	if errors.Is(err, translog.ErrCorrupt) {
		return a.fault(chain.Break{File: a.Log}, err.Error())
	}
	if a.log = l; err != nil || a.Since == "" {
		return err
	}
	older, ok, err := a.olderCheckpoint()
	if !ok {
		return err
	}
	if problem := l.forkProblem(ctx, older); problem != "" {
		return a.fault(chain.Break{File: a.Since}, problem)
	}
	a.noteGrowth(older, l.Checkpoint)
	return nil
}

// add says what is wrong with an entry, if anything.
func (l *log) add(index int64, text []byte) string {
	var entry cdr.LogEntry
	if json.Unmarshal(text, &entry) != nil || (entry.Type == cdr.AnchorType) != (entry.Anchor != nil) || entry.Anchor == nil && entry.Type != cdr.ManifestsType {
		return fmt.Sprintf("entry %d is of no known type", index)
	}
	for _, m := range entry.Manifests {
		if _, listed := l.manifests[m.Export]; listed {
			return fmt.Sprintf("entry %d lists %s again", index, m.FileName)
		}
		l.manifests[m.Export] = m
	}
	if entry.Anchor == nil {
		return ""
	}
	// A log that only grows could still hold two histories, one after the other.
	before := l.newest[entry.Operator]
	if before == nil && !entry.PrevChainHash.IsZero() ||
		before != nil && (entry.Day != before.Day+1 || entry.FirstHour != before.LastHour+1 || entry.PrevChainHash != before.ChainHash) {
		return fmt.Sprintf("entry %d, %s %s, does not go on from that operator's last anchor", index, entry.Operator, entry.Day)
	}
	entry.Totals = nil // not needed, and most of the memory
	l.anchors[dayEnd{entry.Operator, entry.LastHour}], l.newest[entry.Operator] = entry.Anchor, entry.Anchor
	return ""
}

// forkProblem says why the log does not begin with all of a checkpoint, if it does not.
func (l *log) forkProblem(ctx context.Context, older translog.Checkpoint) string {
	if older.Origin != l.Origin || older.Size > l.Size {
		return fmt.Sprintf("its checkpoint is of %d entries of %s, and the log given has %d of %s", older.Size, older.Origin, l.Size, l.Origin)
	}
	path, err := translog.ProveGrowth(ctx, l.fetch, l.Tree, older.Size)
	return chain.Unless(err == nil && translog.CheckGrowth(older.Tree, l.Tree, path) == nil, "the log does not begin with its checkpoint: one of them was rewritten")
}

// olderCheckpoint opens [Auditor.Since], and reports whether it could.
func (a *audit) olderCheckpoint() (older translog.Checkpoint, ok bool, err error) {
	a.grown = true
	signed, err := readSmall(a.Since)
	if err != nil {
		return older, false, err
	}
	if older, err = a.trusted.Checkpoint(signed); err != nil {
		return older, false, a.fault(chain.Break{File: a.Since}, err.Error())
	}
	return older, true, nil
}

func (a *audit) noteGrowth(older, newer translog.Checkpoint) {
	a.note("The log has only grown, from %d entries to %d.", older.Size, newer.Size)
}

// chainHashProblem holds a chainHash to the anchor that ends at its hour, if there is one.
func (a *audit) chainHashProblem(operator cdr.OperatorID, hour cdr.Hour, chainHash cdr.Hash) string {
	if a.log == nil {
		return ""
	}
	anchor := a.log.anchors[dayEnd{operator, hour}]
	return chain.Unless(anchor == nil || anchor.ChainHash == chainHash, "its chainHash is not the one that the log has anchored")
}
