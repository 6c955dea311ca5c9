package translog

import (
	"context"
	"fmt"
	"math"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Append stores the bundles and tiles that add entries to old, and returns the
// new tree. What it reads is checked against old before anything is written.
//
// A call that failed may have stored some files, which binds each entry to its
// index for good. Repeat it with the same entries, or with more after them.
func Append(ctx context.Context, fetch Fetch, store Store, old Tree, entries [][]byte) (Tree, error) {
	log, err := newReader(ctx, fetch, old)
	if err != nil {
		return Tree{}, err
	}
	if len(entries) == 0 {
		return old, nil
	}
	hashes := grown{old: log, start: tlog.StoredHashCount(old.Size)}
	for i, entry := range entries {
		index := old.Size + int64(i)
		if len(entry) > math.MaxUint16 {
			return Tree{}, fmt.Errorf("entry %d has %d bytes; the most is %d", index, len(entry), math.MaxUint16)
		}
		added, err := tlog.StoredHashes(index, entry, &hashes)
		if err != nil {
			return Tree{}, err
		}
		hashes.added = append(hashes.added, added...)
	}
	size := old.Size + int64(len(entries))
	root, err := tlog.TreeHash(size, &hashes)
	if err != nil {
		return Tree{}, err
	}

	// The last bundle may be partial. Its entries are written again, in front of the new ones.
	first := old.Size - old.Size%fullWidth
	unfinished, err := log.bundle(first)
	if err != nil {
		return Tree{}, err
	}
	if err := store.bundles(ctx, first, append(unfinished, entries...)); err != nil {
		return Tree{}, err
	}
	if err := store.tiles(ctx, tlog.NewTiles(tileHeight, old.Size, size), &hashes); err != nil {
		return Tree{}, err
	}
	return Tree{size, cdr.Hash(root)}, nil
}

// bundles stores the log's last entries. first is the index of entries[0], which must begin a bundle.
func (s Store) bundles(ctx context.Context, first int64, entries [][]byte) error {
	size := first + int64(len(entries))
	for ; first < size; first += fullWidth {
		bundle := bundleAt(first, size)
		if err := s.put(ctx, bundle, encodeBundle(entries[:bundle.W])); err != nil {
			return err
		}
		entries = entries[bundle.W:]
	}
	return nil
}

func (s Store) tiles(ctx context.Context, tiles []tlog.Tile, hashes tlog.HashReader) error {
	for _, tile := range tiles {
		content, err := tlog.ReadTileData(tile, hashes)
		if err != nil {
			return err
		}
		if err := s.put(ctx, tile, content); err != nil {
			return err
		}
	}
	return nil
}

func (s Store) put(ctx context.Context, tile tlog.Tile, content []byte) error {
	if err := s(ctx, tilePath(tile), content); err != nil {
		return fmt.Errorf("write %s: %w", tilePath(tile), err)
	}
	return nil
}

// grown is a stored tree's hashes, followed from index start by some not yet stored.
type grown struct {
	old   tlog.HashReader
	start int64
	added []tlog.Hash
}

// ReadHashes implements [tlog.HashReader].
func (g *grown) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	var oldIndexes []int64
	for _, index := range indexes {
		if index < g.start {
			oldIndexes = append(oldIndexes, index)
		}
	}
	old, err := g.old.ReadHashes(oldIndexes)
	if err != nil {
		return nil, err
	}
	hashes := make([]tlog.Hash, len(indexes))
	for i, index := range indexes {
		if index < g.start {
			hashes[i], old = old[0], old[1:]
		} else {
			hashes[i] = g.added[index-g.start]
		}
	}
	return hashes, nil
}
