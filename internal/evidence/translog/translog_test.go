package translog

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/transparency-dev/merkle/rfc6962"
	"github.com/transparency-dev/merkle/testonly"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

var errDown = errors.New("storage is down")

// files is storage in memory.
type files map[string][]byte

func (f files) fetch(_ context.Context, path string) ([]byte, error) {
	if content, ok := f[path]; ok {
		return bytes.Clone(content), nil
	}
	return nil, fs.ErrNotExist
}

func (f files) store(_ context.Context, path string, content []byte) error {
	if held, ok := f[path]; ok && !bytes.Equal(held, content) {
		return fs.ErrExist
	}
	f[path] = bytes.Clone(content)
	return nil
}

func (f files) grow(t *testing.T, old Tree, size int64) Tree {
	t.Helper()
	tree, err := Append(t.Context(), f.fetch, f.store, old, entries(old.Size, size))
	expect.NoError(t, err)
	return tree
}

func entry(index int64) []byte {
	if index == 3 {
		return []byte{}
	}
	return fmt.Appendf(nil, "entry %d", index)
}

func entries(from, to int64) (list [][]byte) {
	for index := from; index < to; index++ {
		list = append(list, entry(index))
	}
	return list
}

// readAll fails the test if it is ever shown an entry that was not appended.
func readAll(t *testing.T, fetch Fetch, tree Tree) error {
	t.Helper()
	var next int64
	err := EachEntry(t.Context(), fetch, tree, func(index int64, got []byte) error {
		if index != next || !bytes.Equal(got, entry(index)) {
			t.Fatalf("visit %d was of entry %d, %q", next, index, got)
		}
		next++
		return nil
	})
	if err == nil && next != tree.Size {
		t.Fatalf("visited %d entries of %d", next, tree.Size)
	}
	return err
}

func samePath(ours []cdr.Hash, theirs [][]byte) bool {
	return slices.EqualFunc(ours, theirs, func(a cdr.Hash, b []byte) bool { return a == cdr.Hash(b) })
}

func TestAgreesWithAnotherMerkleTree(t *testing.T) {
	log, reference, trees := files{}, testonly.New(rfc6962.DefaultHasher), []Tree{{}}
	for _, size := range []int64{1, 2, 5, 255, 256, 257, 512, 1000, 65535, 65536, 65537, 66000} {
		last := trees[len(trees)-1]
		tree := log.grow(t, last, size)
		reference.AppendData(entries(last.Size, size)...)
		if want := (Tree{size, cdr.Hash(reference.Hash())}); tree != want {
			t.Fatalf("got %v, want %v", tree, want)
		}
		trees = append(trees, tree)
		for _, old := range trees {
			path, err := ProveGrowth(t.Context(), log.fetch, tree, old.Size)
			want, wantErr := reference.ConsistencyProof(uint64(old.Size), uint64(size))
			expect.NoError(t, errors.Join(err, wantErr, CheckGrowth(old, tree, path)))
			if !samePath(path, want) {
				t.Errorf("growth from %d to %d differs", old.Size, size)
			}
			index := min(old.Size, size-1)
			path, err = ProveInclusion(t.Context(), log.fetch, tree, index)
			want, wantErr = reference.InclusionProof(uint64(index), uint64(size))
			expect.NoError(t, errors.Join(err, wantErr, CheckInclusion(tree, index, entry(index), path)))
			if !samePath(path, want) {
				t.Errorf("inclusion of %d in %d differs", index, size)
			}
		}
	}
	for _, tree := range trees {
		expect.NoError(t, readAll(t, log.fetch, tree))
	}
}

func TestLayout(t *testing.T) {
	log := files{}
	log.grow(t, log.grow(t, Tree{}, 2), 257)
	want := []string{
		"tile/0/000", "tile/0/000.p/2", "tile/0/001.p/1", "tile/1/000.p/1",
		"tile/entries/000", "tile/entries/000.p/2", "tile/entries/001.p/1",
	}
	if got := slices.Sorted(maps.Keys(log)); !slices.Equal(got, want) {
		t.Errorf("stored %q", got)
	}
	if got := string(log["tile/entries/000.p/2"]); got != "\x00\x07entry 0\x00\x07entry 1" {
		t.Errorf("the bundle is %q", got)
	}
	if got := tilePath(tlog.Tile{H: tileHeight, L: 8, N: 1234067, W: 8}); got != "tile/8/x001/x234/067.p/8" {
		t.Errorf("the path is %s", got)
	}
}

func TestAppendIsRepeatedAfterEachFailedWrite(t *testing.T) {
	start := files{}
	old := start.grow(t, Tree{}, 200)
	whole := maps.Clone(start)
	want := whole.grow(t, old, 600)
	for failing := range len(whole) - len(start) {
		for _, saved := range []bool{false, true} {
			log, writes := maps.Clone(start), 0
			_, err := Append(t.Context(), log.fetch, func(ctx context.Context, path string, content []byte) error {
				if writes++; writes <= failing {
					return log.store(ctx, path, content)
				}
				if saved {
					expect.NoError(t, log.store(ctx, path, content))
				}
				return errDown
			}, old, entries(200, 600))
			if !errors.Is(err, errDown) || errors.Is(err, ErrCorrupt) {
				t.Fatalf("write %d: %v", failing, err)
			}
			expect.NoError(t, readAll(t, log.fetch, old))
			longer := maps.Clone(log)
			expect.NoError(t, readAll(t, longer.fetch, longer.grow(t, old, 601)))
			if log.grow(t, old, 600) != want || !maps.EqualFunc(log, whole, bytes.Equal) {
				t.Errorf("write %d: the repeat left another log", failing)
			}
		}
	}
}

func TestEntryLimit(t *testing.T) {
	log, longest := files{}, make([]byte, 65535)
	if _, err := Append(t.Context(), log.fetch, log.store, Tree{}, [][]byte{longest, make([]byte, 65536)}); err == nil || len(log) > 0 {
		t.Fatalf("stored %d files: %v", len(log), err)
	}
	tree, err := Append(t.Context(), log.fetch, log.store, Tree{}, [][]byte{longest})
	expect.NoError(t, err)
	err = EachEntry(t.Context(), log.fetch, tree, func(_ int64, got []byte) error {
		if !bytes.Equal(got, longest) {
			t.Errorf("read %d bytes", len(got))
		}
		return fs.ErrClosed
	})
	if !errors.Is(err, fs.ErrClosed) {
		t.Errorf("the visitor's error became %v", err)
	}
}

func TestWiderFilesStandInForPartials(t *testing.T) {
	old := files{}.grow(t, Tree{}, 300)
	for _, size := range []int64{301, 512, 1000} {
		log := files{}
		log.grow(t, Tree{}, size)
		expect.NoError(t, readAll(t, log.fetch, old))
		if got, want := log.grow(t, old, 1001), (files{}).grow(t, Tree{}, 1001); got != want {
			t.Errorf("from a log of %d: got %v, want %v", size, got, want)
		}
	}
}

func TestDamageIsCorruption(t *testing.T) {
	whole := files{}
	tree := whole.grow(t, Tree{}, 600)
	damages := map[string]func(log files, path string){
		"missing":  func(log files, path string) { delete(log, path) },
		"empty":    func(log files, path string) { log[path] = nil },
		"cut":      func(log files, path string) { log[path] = log[path][:len(log[path])-1] },
		"extended": func(log files, path string) { log[path] = append(bytes.Clone(log[path]), 0, 0) },
		"flipped":  func(log files, path string) { log[path] = bytes.Clone(log[path]); log[path][len(log[path])-1] ^= 1 },
	}
	for path := range whole {
		for name, damage := range damages {
			log := maps.Clone(whole)
			damage(log, path)
			if err := readAll(t, log.fetch, tree); !errors.Is(err, ErrCorrupt) {
				t.Errorf("read with %s %s: %v", path, name, err)
			}
			if strings.Contains(path, ".p/") {
				written := files{}
				if _, err := Append(t.Context(), log.fetch, written.store, tree, entries(600, 601)); !errors.Is(err, ErrCorrupt) || len(written) > 0 {
					t.Errorf("append with %s %s wrote %d files: %v", path, name, len(written), err)
				}
			}
		}
		err := readAll(t, func(ctx context.Context, asked string) ([]byte, error) {
			if asked == path {
				return nil, errDown
			}
			return whole.fetch(ctx, asked)
		}, tree)
		if !errors.Is(err, errDown) || errors.Is(err, ErrCorrupt) {
			t.Errorf("%s cannot be read: %v", path, err)
		}
	}
}

func TestChangedProofsFail(t *testing.T) {
	log, trees := files{}, []Tree{{}}
	for size := range int64(20) {
		trees = append(trees, log.grow(t, trees[size], size+1))
	}
	changed := func(path []cdr.Hash) [][]cdr.Hash {
		paths := [][]cdr.Hash{append(slices.Clone(path), cdr.Hash{})}
		for i := range path {
			flipped := slices.Clone(path)
			flipped[i][0] ^= 1
			paths = append(paths, flipped, path[:i])
		}
		return paths
	}
	for size, tree := range trees {
		for _, old := range trees[:size+1] {
			path, err := ProveGrowth(t.Context(), log.fetch, tree, old.Size)
			expect.NoError(t, errors.Join(err, CheckGrowth(old, tree, path)))
			for _, bad := range changed(path) {
				if CheckGrowth(old, tree, bad) == nil {
					t.Errorf("a changed proof from %d to %d passed", old.Size, size)
				}
			}
			if old.Size > 0 && CheckGrowth(Tree{old.Size, cdr.Hash{1}}, tree, path) == nil {
				t.Errorf("size %d grew from another root at %d", size, old.Size)
			}
			if old != tree && CheckGrowth(tree, old, path) == nil {
				t.Errorf("size %d shrank to %d", size, old.Size)
			}
		}
		for index := range tree.Size {
			path, err := ProveInclusion(t.Context(), log.fetch, tree, index)
			expect.NoError(t, errors.Join(err, CheckInclusion(tree, index, entry(index), path)))
			for _, bad := range changed(path) {
				if CheckInclusion(tree, index, entry(index), bad) == nil {
					t.Errorf("a changed proof of %d in %d passed", index, size)
				}
			}
			if CheckInclusion(tree, index, entry(index+1), path) == nil || CheckInclusion(tree, index+1, entry(index), path) == nil {
				t.Errorf("the proof of %d in %d fits another entry or index", index, size)
			}
		}
		for _, outside := range []int64{-1, tree.Size + 1} {
			_, inclusion := ProveInclusion(t.Context(), log.fetch, tree, outside)
			_, growth := ProveGrowth(t.Context(), log.fetch, tree, outside)
			if inclusion == nil || growth == nil || errors.Is(errors.Join(inclusion, growth), ErrCorrupt) {
				t.Errorf("%d in %d: %v; %v", outside, size, inclusion, growth)
			}
		}
	}
}
