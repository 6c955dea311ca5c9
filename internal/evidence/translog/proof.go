package translog

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// ProveInclusion returns the RFC 6962 audit path of an entry.
func ProveInclusion(ctx context.Context, fetch Fetch, tree Tree, index int64) ([]cdr.Hash, error) {
	log, err := newReader(ctx, fetch, tree)
	if err != nil {
		return nil, err
	}
	if index < 0 || index >= tree.Size {
		return nil, fmt.Errorf("a log of size %d has no entry %d", tree.Size, index)
	}
	path, err := tlog.ProveRecord(tree.Size, index, log)
	return convert[cdr.Hash](path), err
}

// CheckInclusion fails unless path proves that tree holds entry at index.
func CheckInclusion(tree Tree, index int64, entry []byte, path []cdr.Hash) error {
	if err := tree.checkSize(); err != nil {
		return err
	}
	err := tlog.CheckRecord(convert[tlog.Hash](path), tree.Size, tlog.Hash(tree.Root), index, tlog.RecordHash(entry))
	if err != nil {
		return fmt.Errorf("the proof does not put that entry at %d in the log of size %d", index, tree.Size)
	}
	return nil
}

// ProveGrowth returns the RFC 6962 consistency proof from an earlier size. It
// is empty from size 0, and from the tree's own.
func ProveGrowth(ctx context.Context, fetch Fetch, tree Tree, oldSize int64) ([]cdr.Hash, error) {
	log, err := newReader(ctx, fetch, tree)
	if err != nil {
		return nil, err
	}
	if oldSize < 0 || oldSize > tree.Size {
		return nil, fmt.Errorf("a log of size %d never had size %d", tree.Size, oldSize)
	}
	if oldSize == 0 {
		return nil, nil
	}
	path, err := tlog.ProveTree(tree.Size, oldSize, log)
	return convert[cdr.Hash](path), err
}

// CheckGrowth fails unless path proves that tree begins with all of old.
func CheckGrowth(old, tree Tree, path []cdr.Hash) error {
	if err := errors.Join(old.checkSize(), tree.checkSize()); err != nil {
		return err
	}
	if old.Size == 0 && len(path) == 0 {
		return nil
	}
	err := tlog.CheckTree(convert[tlog.Hash](path), tree.Size, tlog.Hash(tree.Root), old.Size, tlog.Hash(old.Root))
	if err != nil {
		return fmt.Errorf("the proof does not show that the log of size %d grew from that of size %d", tree.Size, old.Size)
	}
	return nil
}

func convert[To, From ~[tlog.HashSize]byte](hashes []From) []To {
	var converted []To
	for _, hash := range hashes {
		converted = append(converted, To(hash))
	}
	return converted
}
