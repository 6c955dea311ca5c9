package translog

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"golang.org/x/mod/sumdb/tlog"
)

const (
	tileHeight = 8
	fullWidth  = 1 << tileHeight
	// bundleLevel is the level at which tlog puts entries.
	bundleLevel = -1
)

// tlog's paths name the height, and call the entries "data".
var toC2SP = strings.NewReplacer("tile/8/data/", "tile/entries/", "tile/8/", "tile/")

func tilePath(tile tlog.Tile) string { return toC2SP.Replace(tile.Path()) }

// reader reads what one tree holds, and returns nothing that its root does not prove.
type reader struct {
	ctx   context.Context // tlog's interfaces take none
	fetch Fetch
	tree  Tree
	// proven holds the tiles of the last read, most of which the next one needs.
	proven map[tlog.Tile][]byte
	// failed is why ReadTiles last failed; tlog's own errors have no type.
	failed error
}

func newReader(ctx context.Context, fetch Fetch, tree Tree) (*reader, error) {
	return &reader{ctx: ctx, fetch: fetch, tree: tree}, tree.checkSize()
}

// ReadHashes implements [tlog.HashReader].
func (r *reader) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	if len(indexes) == 0 {
		return nil, nil
	}
	r.failed = nil
	hashes, err := tlog.TileHashReader(r.tree.tlog(), r).ReadHashes(indexes)
	if err != nil && r.failed == nil {
		return nil, fmt.Errorf("%w: its tiles do not give the root of size %d: %w", ErrCorrupt, r.tree.Size, err)
	}
	return hashes, err
}

// Height implements [tlog.TileReader].
func (*reader) Height() int { return tileHeight }

// ReadTiles implements [tlog.TileReader].
func (r *reader) ReadTiles(tiles []tlog.Tile) ([][]byte, error) {
	contents := make([][]byte, len(tiles))
	for i, tile := range tiles {
		contents[i], r.failed = r.readTile(tile)
		if r.failed != nil {
			return nil, r.failed
		}
	}
	return contents, nil
}

// SaveTiles implements [tlog.TileReader].
func (r *reader) SaveTiles(tiles []tlog.Tile, contents [][]byte) {
	r.proven = make(map[tlog.Tile][]byte, len(tiles))
	for i, tile := range tiles {
		r.proven[tile] = contents[i]
	}
}

func (r *reader) readTile(tile tlog.Tile) ([]byte, error) {
	if content, ok := r.proven[tile]; ok {
		return content, nil
	}
	found, content, err := r.fetchOrWider(tile)
	if err != nil {
		return nil, err
	}
	if len(content) != found.W*tlog.HashSize {
		return nil, fmt.Errorf("%w: %s has %d bytes", ErrCorrupt, tilePath(found), len(content))
	}
	return content[:tile.W*tlog.HashSize], nil
}

// fetchOrWider returns a tile or a bundle or, if that is missing, a wider one that begins with it.
// A partial tile may be deleted once the full one exists, and it was written in the first place
// only if an append ended at its width.
func (r *reader) fetchOrWider(want tlog.Tile) (tlog.Tile, []byte, error) {
	widths := []int{want.W}
	for width := fullWidth; width > want.W; width-- {
		widths = append(widths, width)
	}
	for _, width := range widths {
		if err := r.ctx.Err(); err != nil {
			return want, nil, err
		}
		tile := tlog.Tile{H: want.H, L: want.L, N: want.N, W: width}
		content, err := r.fetch(r.ctx, tilePath(tile))
		if err == nil {
			return tile, content, nil
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return want, nil, fmt.Errorf("read %s: %w", tilePath(tile), err)
		}
	}
	return want, nil, fmt.Errorf("%w: %s is missing", ErrCorrupt, tilePath(want))
}
