package extsort

import (
	"bytes"
	"slices"
	"testing"
)

func FuzzSorter(f *testing.F) {
	f.Add(append([]byte("b,,a,\x80\x00,b,"), make([]byte, 300)...), uint8(40))
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, list []byte, memory uint8) {
		want, sorter := bytes.SplitN(list, []byte(","), 3*fanIn), New(folder, int(memory))
		defer sorter.Close()
		for _, item := range want {
			if err := sorter.Add(item); err != nil {
				t.Fatal(err)
			}
		}
		var got [][]byte
		err := sorter.Drain(func(item []byte) error {
			got = append(got, bytes.Clone(item))
			return nil
		})
		if slices.SortFunc(want, bytes.Compare); err != nil || !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
