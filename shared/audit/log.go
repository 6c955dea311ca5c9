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

// log is what an audit keeps of the transparency log, to compare the other evidence with.
// That takes about 200 bytes for each anchor and manifest.
type log struct {
	translog.Checkpoint
	folder  string
	anchors map[dayEnd]*cdr.Anchor
	newest  map[cdr.OperatorID]*cdr.Anchor
	// manifests loses each file that the audit finds, so that the absent files are left at the end.
	manifests map[cdr.ExportID]cdr.LoggedManifest
}

// dayEnd names an operator's settlement day by its last hour.
type dayEnd struct {
	operator cdr.OperatorID
	hour     cdr.Hour
}

func (l *log) fetch(_ context.Context, path string) ([]byte, error) {
	return readSmall(filepath.Join(l.folder, filepath.FromSlash(path)))
}

// readLog checks the log in the folder a.Log. It sets a.log unless the checkpoint or the tiles are at fault.
func (a *audit) readLog(ctx context.Context) (err error) {
	if inner := filepath.Join(a.Log, objects.LogFolder); isFile(filepath.Join(inner, objects.CheckpointName)) {
		a.Log = inner
	}
	l := &log{
		folder:    a.Log,
		anchors:   map[dayEnd]*cdr.Anchor{},
		newest:    map[cdr.OperatorID]*cdr.Anchor{},
		manifests: map[cdr.ExportID]cdr.LoggedManifest{},
	}
	place := chain.Break{File: filepath.Join(a.Log, objects.CheckpointName)}
	signed, err := readSmall(place.File)
	if err != nil {
		return err
	}
	l.Checkpoint, err = a.trusted.Checkpoint(signed)
	if err != nil {
		return a.fault(place, err.Error())
	}
	token, err := l.fetch(ctx, translog.TimeStampPath(l.Size))
	if err != nil && !errors.Is(err, fs.ErrNotExist) { // a checkpoint need not have a time stamp
		return err
	}
	if err := a.checkOutside(place, l.Size, signed, token); err != nil {
		return err
	}
	err = translog.EachEntry(ctx, l.fetch, l.Tree, func(index int64, entry []byte) error {
		a.LogEntries++
		problem := l.add(index, entry)
		return a.fault(place, problem)
	})
	if errors.Is(err, translog.ErrCorrupt) {
		return a.fault(chain.Break{File: a.Log}, err.Error())
	}
	a.log = l
	if err != nil || a.Since == "" {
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

// add keeps an entry's manifests and anchor, and returns what is wrong with the entry, if anything.
func (l *log) add(index int64, text []byte) string {
	var entry cdr.LogEntry
	if err := json.Unmarshal(text, &entry); err != nil || !isKnownType(entry) {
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
	if !follows(entry.Anchor, l.newest[entry.Operator]) {
		return fmt.Sprintf("entry %d, %s %s, does not go on from that operator's last anchor", index, entry.Operator, entry.Day)
	}
	entry.Totals = nil // not needed, and most of the memory
	l.anchors[dayEnd{entry.Operator, entry.LastHour}] = entry.Anchor
	l.newest[entry.Operator] = entry.Anchor
	return ""
}

// isKnownType reports whether an entry has the type that its content calls for.
func isKnownType(entry cdr.LogEntry) bool {
	if entry.Anchor != nil {
		return entry.Type == cdr.AnchorType
	}
	return entry.Type == cdr.ManifestsType
}

// follows reports whether an anchor goes on from the one before, which is nil for a chain's first.
func follows(anchor, before *cdr.Anchor) bool {
	if before == nil {
		return anchor.PrevChainHash.IsZero()
	}
	return anchor.Day == before.Day+1 && anchor.FirstHour == before.LastHour+1 && anchor.PrevChainHash == before.ChainHash
}

// forkProblem returns "" if the log begins with all the entries of an older checkpoint, and otherwise says why not.
func (l *log) forkProblem(ctx context.Context, older translog.Checkpoint) string {
	if older.Origin != l.Origin || older.Size > l.Size {
		return fmt.Sprintf("its checkpoint is of %d entries of %s, and the log given has %d of %s",
			older.Size, older.Origin, l.Size, l.Origin)
	}
	path, err := translog.ProveGrowth(ctx, l.fetch, l.Tree, older.Size)
	onlyGrew := err == nil && translog.CheckGrowth(older.Tree, l.Tree, path) == nil
	return chain.Unless(onlyGrew, "the log does not begin with its checkpoint: one of them was rewritten")
}

// olderCheckpoint opens [Auditor.Since], and reports whether it could.
func (a *audit) olderCheckpoint() (older translog.Checkpoint, ok bool, err error) {
	a.sinceUsed = true
	signed, err := readSmall(a.Since)
	if err != nil {
		return older, false, err
	}
	older, err = a.trusted.Checkpoint(signed)
	if err != nil {
		return older, false, a.fault(chain.Break{File: a.Since}, err.Error())
	}
	return older, true, nil
}

func (a *audit) noteGrowth(older, newer translog.Checkpoint) {
	a.note("The log has only grown, from %d entries to %d.", older.Size, newer.Size)
}

// chainHashProblem compares a chainHash with that of the anchor that ends at its hour, if the log has one.
func (a *audit) chainHashProblem(operator cdr.OperatorID, hour cdr.Hour, chainHash cdr.Hash) string {
	if a.log == nil {
		return ""
	}
	anchor := a.log.anchors[dayEnd{operator, hour}]
	return chain.Unless(anchor == nil || anchor.ChainHash == chainHash, "its chainHash is not the one that the log has anchored")
}
