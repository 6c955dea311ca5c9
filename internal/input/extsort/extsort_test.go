package extsort

import (
	"bytes"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
)

func TestSortsInAnyAmountOfMemory(t *testing.T) {
	// In memory; in a few runs; in runs of runs; with items larger than the memory.
	for memory, levels := range map[int]int{1 << 20: 0, 20_000: 1, 600: 2, 30: 2} {
		random, folder := rand.NewChaCha8([32]byte{7}), t.TempDir()
		sorter := New(folder, memory)
		var want, got [][]byte
		for range 2000 {
			item := make([]byte, random.Uint64()%40)
			_, _ = random.Read(item)
			if want = append(want, item); sorter.Add(item) != nil {
				t.Fatal("Add failed")
			}
		}
		if len(sorter.levels) != levels {
			t.Errorf("memory %d: %d levels of runs, want %d", memory, len(sorter.levels), levels)
		}
		if names, err := os.ReadDir(folder); err != nil || len(names) > 0 {
			t.Errorf("a crash would leave %v behind (%v)", names, err)
		}
		err := sorter.Drain(func(item []byte) error {
			got = append(got, bytes.Clone(item))
			return nil
		})
		sorter.Close()
		if slices.SortFunc(want, bytes.Compare); err != nil || !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("memory %d: not sorted, or items lost (%v)", memory, err)
		}
	}
}
