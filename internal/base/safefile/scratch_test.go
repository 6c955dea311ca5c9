package safefile

import (
	"bytes"
	"io"
	"testing"
)

func TestHoldsNothingInClear(t *testing.T) {
	file, err := NewScratch(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer file.Discard()
	line := []byte("+93700000001\n")
	for range 1000 {
		if _, err := file.Write(line); err != nil {
			t.Fatal(err)
		}
	}
	if onDisk, err := io.ReadAll(io.NewSectionReader(file.file, 0, 1<<20)); err != nil || bytes.Contains(onDisk, line[:8]) {
		t.Errorf("the number is on disk in clear (%v)", err)
	}
	if got, err := io.ReadAll(file); err != nil || !bytes.Equal(got, bytes.Repeat(line, 1000)) {
		t.Errorf("read back %d other bytes (%v)", len(got), err)
	}
}
