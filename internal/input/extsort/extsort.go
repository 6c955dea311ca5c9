// Package extsort sorts more byte strings than fit in memory. What it keeps on
// disk is encrypted, and is gone after a crash. Package intake calls it.
package extsort

import (
	"bufio"
	"bytes"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
)

const (
	// fanIn is how many runs of one size are merged into a larger one. It
	// keeps the open runs, and so their buffers, few for input of any size.
	fanIn      = 64
	bufferSize = 64 << 10
	// itemOverhead is the memory that an item takes besides its bytes.
	itemOverhead = 24
)

// Sorter takes items in any order and gives them back in byte order.
type Sorter struct {
	folder string
	memory int

	arena  []byte
	items  [][]byte              // slices of arena
	levels [][]*safefile.Scratch // sorted runs; each level's are fanIn times longer
}

// New returns a sorter that holds about memory bytes of items, and keeps the
// rest in scratch files in folder.
func New(folder string, memory int) *Sorter { return &Sorter{folder: folder, memory: memory} }

// Add copies an item into the sorter.
func (s *Sorter) Add(item []byte) error {
	if len(s.arena)+len(item)+itemOverhead*len(s.items) > s.memory {
		if err := s.spill(); err != nil {
			return fmt.Errorf("sort on disk: %w", err)
		}
	}
	if s.arena == nil {
		s.arena = make([]byte, 0, s.memory)
	}
	s.arena = append(s.arena, item...)
	s.items = append(s.items, s.arena[len(s.arena)-len(item):])
	return nil
}

// Drain visits every item in order, once. An item is valid only during its visit.
func (s *Sorter) Drain(visit func([]byte) error) error {
	if len(s.levels) == 0 {
		defer func() { s.arena, s.items = nil, nil }()
		return s.drainMemory(visit)
	}
	if err := s.spill(); err != nil {
		return fmt.Errorf("sort on disk: %w", err)
	}
	s.arena, s.items = nil, nil
	return merge(slices.Concat(s.levels...), visit)
}

// Close frees the disk space.
func (s *Sorter) Close() {
	for _, run := range slices.Concat(s.levels...) {
		run.Discard()
	}
	s.levels = nil
}

func (s *Sorter) drainMemory(visit func([]byte) error) error {
	slices.SortFunc(s.items, bytes.Compare)
	for _, item := range s.items {
		if err := visit(item); err != nil {
			return err
		}
	}
	s.arena, s.items = s.arena[:0], s.items[:0]
	return nil
}

// spill writes the items in memory to a new run, and merges each level that this fills.
func (s *Sorter) spill() error {
	if err := s.addRun(0, s.drainMemory); err != nil {
		return err
	}
	for level := 0; len(s.levels[level]) == fanIn; level++ {
		if err := s.mergeLevel(level); err != nil {
			return err
		}
	}
	return nil
}

// mergeLevel replaces the runs of a level with one run of the next.
func (s *Sorter) mergeLevel(level int) error {
	runs := s.levels[level]
	s.levels[level] = nil
	err := s.addRun(level+1, func(visit func([]byte) error) error { return merge(runs, visit) })
	for _, run := range runs {
		run.Discard()
	}
	return err
}

// addRun writes the items of source to a new run, each after its length.
func (s *Sorter) addRun(level int, source func(visit func([]byte) error) error) error {
	run, err := safefile.NewScratch(s.folder)
	if err != nil {
		return err
	}
	if level == len(s.levels) {
		s.levels = append(s.levels, nil)
	}
	s.levels[level] = append(s.levels[level], run)
	w := bufio.NewWriterSize(run, bufferSize)
	var framed []byte
	err = source(func(item []byte) error {
		framed = binary.AppendUvarint(framed[:0], uint64(len(item)))
		framed = append(framed, item...)
		_, err := w.Write(framed)
		return err
	})
	if err != nil {
		return err
	}
	return w.Flush()
}

// merge visits the items of sorted runs, all in one order.
func merge(runs []*safefile.Scratch, visit func([]byte) error) error {
	var open cursors
	for _, run := range runs {
		c := &cursor{r: bufio.NewReaderSize(run, bufferSize)}
		more, err := c.next()
		if err != nil {
			return err
		}
		if more {
			open = append(open, c)
		}
	}
	heap.Init(&open)
	for len(open) > 0 {
		if err := visit(open[0].item); err != nil {
			return err
		}
		more, err := open[0].next()
		if err != nil {
			return err
		}
		if more {
			heap.Fix(&open, 0)
		} else {
			heap.Pop(&open)
		}
	}
	return nil
}

// cursor reads a run, and holds its current item.
type cursor struct {
	r    *bufio.Reader
	item []byte
}

func (c *cursor) next() (more bool, err error) {
	size, err := binary.ReadUvarint(c.r)
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("read a sorted run: %w", err)
	}
	c.item = slices.Grow(c.item[:0], int(size))[:size]
	if _, err := io.ReadFull(c.r, c.item); err != nil {
		return false, fmt.Errorf("read a sorted run: %w", err)
	}
	return true, nil
}

// cursors is a [heap.Interface], least item first.
type cursors []*cursor

func (h cursors) Len() int           { return len(h) }
func (h cursors) Less(i, j int) bool { return bytes.Compare(h[i].item, h[j].item) < 0 }
func (h cursors) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *cursors) Push(c any)        { *h = append(*h, c.(*cursor)) }
func (h *cursors) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
