// Package anchor appends each sealed settlement day to the transparency log, and has outsiders
// vouch for the log: witnesses and a time-stamping authority. The log only grows: if storage and
// the database disagree about it, nothing is added. cdrctl and the function anchor-daily call it.
package anchor

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"math"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Anchorer keeps the log of one ledger. Any number may run at once.
type Anchorer struct {
	DB      *store.Store
	Objects *objects.Store
	Key     *keys.Signer
	// Origin names a new log; by default it is made from the key. An older log keeps its own.
	Origin  string
	Outside Outside
}

// AnchorDue appends every sealed day that the log lacks, oldest first, and publishes
// a checkpoint. It returns how many days it appended.
//
// The error matches [fault.ErrOutside] if all was done except that a witness or the time stamp is missing.
func (a Anchorer) AnchorDue(ctx context.Context) (anchored int, err error) {
	if err := a.DB.PinKey(ctx, a.Key.ID(), a.Key.Fingerprint()); err != nil {
		return 0, err
	}
	err = a.DB.WithLog(ctx, func() error {
		log, err := a.open(ctx)
		if err != nil {
			return err
		}
		// What one chain cannot add must not keep back what the others have.
		var unfinished error
		anchored, unfinished = log.addDue(ctx)
		if err := log.publish(ctx); err != nil {
			return err
		}
		if log.tree.Size == 0 {
			return unfinished
		}
		attestErr := log.attest(ctx)
		return cmp.Or(unfinished, attestErr)
	})
	return anchored, err
}

// log is the log while its lock is held.
type log struct {
	Anchorer
	length     int64            // how many entries the database has
	checkpoint store.Checkpoint // the database's newest
	tree       translog.Tree    // the checkpoint's at first; publish grows it
	published  []byte           // the checkpoint in storage
}

// open reads the state of the log, and refuses to go on if storage and the database disagree.
func (a Anchorer) open(ctx context.Context) (*log, error) {
	l := &log{Anchorer: a}
	var errs [3]error
	l.length, errs[0] = a.DB.LogLength(ctx)
	l.checkpoint, errs[1] = a.DB.Checkpoint(ctx, math.MaxInt64)
	l.published, errs[2] = a.storedCheckpoint(ctx)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	// Neither checkpoint needs its signature checked: translog.Append checks the tiles against
	// the tree before it adds any. One that is absent reads as the empty log.
	ours, _ := translog.Peek(l.checkpoint.Note)
	stored, _ := translog.Peek(l.published)
	l.tree = ours.Tree
	l.Origin = cmp.Or(ours.Origin, stored.Origin, a.Origin, defaultOrigin(a.Key.Public()))
	switch {
	case a.Origin != "" && a.Origin != l.Origin:
		return nil, fmt.Errorf("the log's origin is %s, and cannot change", l.Origin)
	case stored.Size > l.length || stored.Size == ours.Size && stored.Tree != ours.Tree:
		return nil, chain.Break{Problem: "the stored log has entries that the database lacks, so nothing is added; run `cdrctl verify`"}
	case stored.Size < ours.Size: // publishing over it would hide the damage from verification
		problem := fmt.Sprintf("the log's checkpoint was wound back or lost; find out why, and then copy %s over it",
			translog.KeptPath(ours.Size))
		return nil, chain.Break{Problem: problem}
	}
	return l, nil
}

// storedCheckpoint returns nil for a log that has none yet.
func (a Anchorer) storedCheckpoint(ctx context.Context) ([]byte, error) {
	text, err := a.Objects.ReadLog(ctx, objects.CheckpointName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return text, err
}

func defaultOrigin(key ed25519.PublicKey) string {
	return fmt.Sprintf("cdr-mediation/%.8x", sha256.Sum256(key))
}

const leavesPerStep = 4096

// publish writes the tiles for the entries that no checkpoint covers yet, and then a checkpoint that does.
func (l *log) publish(ctx context.Context) error {
	for l.tree.Size < l.length {
		if err := l.writeTiles(ctx); err != nil {
			return err
		}
	}
	if l.tree.Size == l.checkpoint.Size {
		return nil
	}
	sign := func(message []byte) ([]byte, error) { return l.Key.Sign(ctx, message) }
	note, err := translog.Sign(translog.Checkpoint{Origin: l.Origin, Tree: l.tree}, l.Key.Public(), sign)
	if err != nil {
		return err
	}
	// Storage goes first, so that a stored log that is behind the database can only have been tampered with.
	l.checkpoint = store.Checkpoint{Size: l.tree.Size, Note: note}
	if err := l.writeCheckpoint(ctx); err != nil {
		return err
	}
	return l.DB.AddCheckpoint(ctx, l.checkpoint)
}

// writeTiles adds the database's next entries, up to leavesPerStep, to the tree in storage.
func (l *log) writeTiles(ctx context.Context) error {
	leaves, err := l.DB.Leaves(ctx, l.tree.Size, leavesPerStep)
	if err != nil {
		return err
	}
	entries := make([][]byte, len(leaves))
	for i, leaf := range leaves {
		if leaf.Index != l.tree.Size+int64(i) {
			return chain.Break{Problem: fmt.Sprintf("the database lacks an entry of the log before %d", leaf.Index)}
		}
		entries[i] = leaf.Bytes
	}
	create := func(ctx context.Context, path string, content []byte) error {
		return l.Objects.Create(ctx, objects.LogKey(path), content)
	}
	l.tree, err = translog.Append(ctx, l.Objects.ReadLog, create, l.tree, entries)
	return err
}

// writeCheckpoint publishes the checkpoint with its cosignatures. It also keeps a copy
// under the checkpoint's size, since the next checkpoint takes the published one's place.
func (l *log) writeCheckpoint(ctx context.Context) error {
	text := l.checkpoint.Cosigned()
	if bytes.Equal(text, l.published) {
		return nil
	}
	for _, path := range []string{translog.KeptPath(l.checkpoint.Size), objects.CheckpointName} {
		// If the connection to the database is lost, so is the lock, without notice. Writing an
		// older checkpoint over another instance's newer one would halt the log, so look first.
		stored, err := l.storedCheckpoint(ctx)
		if err != nil {
			return err
		}
		if !bytes.Equal(stored, l.published) {
			return errors.New("another instance has published a checkpoint meanwhile")
		}
		if err := l.Objects.Replace(ctx, objects.LogKey(path), text); err != nil {
			return err
		}
	}
	l.published = text
	return nil
}
