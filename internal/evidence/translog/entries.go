package translog

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/mod/sumdb/tlog"
)

// EachEntry visits a tree's entries in order, each once the root has proved it.
// It holds one bundle of 256 in memory at a time.
func EachEntry(ctx context.Context, fetch Fetch, tree Tree, visit func(index int64, entry []byte) error) error {
	log, err := newReader(ctx, fetch, tree)
	if err != nil {
		return err
	}
	for first := int64(0); first < tree.Size; first += fullWidth {
		entries, err := log.bundle(first)
		if err != nil {
			return err
		}
		for i, entry := range entries {
			if err := visit(first+int64(i), entry); err != nil {
				return err
			}
		}
	}
	return nil
}

// bundleAt returns the bundle that starts with entry first, in a log of that size.
func bundleAt(first, size int64) tlog.Tile {
	return tlog.Tile{H: tileHeight, L: bundleLevel, N: first / fullWidth, W: int(min(fullWidth, size-first))}
}

// bundle returns the tree's entries in the bundle that starts with entry first.
func (r *reader) bundle(first int64) ([][]byte, error) {
	want := bundleAt(first, r.tree.Size)
	if want.W == 0 {
		return nil, nil
	}
	indexes := make([]int64, want.W)
	for i := range indexes {
		indexes[i] = tlog.StoredHashIndex(0, first+int64(i))
	}
	hashes, err := r.ReadHashes(indexes)
	if err != nil {
		return nil, err
	}
	found, content, err := r.fetchOrWider(want)
	if err != nil {
		return nil, err
	}
	entries, ok := decodeBundle(content, found.W)
	if !ok {
		return nil, fmt.Errorf("%w: %s does not hold %d entries", ErrCorrupt, tilePath(found), found.W)
	}
	for i, hash := range hashes {
		if tlog.RecordHash(entries[i]) != hash {
			return nil, fmt.Errorf("%w: entry %d in %s is not the tree's", ErrCorrupt, first+int64(i), tilePath(found))
		}
	}
	return entries[:want.W], nil
}

func encodeBundle(entries [][]byte) []byte {
	var content []byte
	for _, entry := range entries {
		content = binary.BigEndian.AppendUint16(content, uint16(len(entry)))
		content = append(content, entry...)
	}
	return content
}

func decodeBundle(content cryptobyte.String, width int) (entries [][]byte, ok bool) {
	for range width {
		var entry cryptobyte.String
		if !content.ReadUint16LengthPrefixed(&entry) {
			return nil, false
		}
		// A visitor that appends to one entry must not change the next.
		entries = append(entries, slices.Clip(entry))
	}
	return entries, content.Empty()
}
