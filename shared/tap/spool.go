package tap

import (
	"bufio"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"math"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

var errFinished = errors.New("the batch is already finished")

// spool holds a file's one long list until its length is known.
type spool struct {
	queue    io.Reader
	spooling *bufio.Writer
	size     int64
	checksum hash.Hash32 // to notice a queue that returns other bytes

	count, total int64
	finished     bool
}

func newSpool(queue io.ReadWriter) spool {
	checksum := crc32.NewIEEE()
	spooling := bufio.NewWriterSize(io.MultiWriter(queue, checksum), bufferSize)
	return spool{queue: queue, checksum: checksum, spooling: spooling}
}

// Count returns the number of events added.
func (s *spool) Count() int64 { return s.count }

// TotalCharge returns the sum of their charges, in millionths.
func (s *spool) TotalCharge() int64 { return s.total }

func (s *spool) ready() error {
	switch {
	case s.finished:
		return errFinished
	case s.count == math.MaxInt32:
		return errors.New("the batch is full")
	}
	return nil
}

func (s *spool) add(encoded []byte, charge int64) error {
	if _, err := s.spooling.Write(encoded); err != nil {
		return fmt.Errorf("spooling events: %w", err)
	}
	s.size += int64(len(encoded))
	s.count++
	s.total += charge
	return nil
}

// writeFile writes the file: head, then the list, then tail.
func (s *spool) writeFile(w io.Writer, file ber.Tag, head *ber.Builder, list ber.Tag, tail *ber.Builder) error {
	if s.finished {
		return errFinished
	}
	s.finished = true
	var outer ber.Builder
	head.Announce(list, s.size)
	outer.Announce(file, int64(len(head.Bytes())+len(tail.Bytes()))+s.size)
	if err := s.spooling.Flush(); err != nil {
		return fmt.Errorf("spooling events: %w", err)
	}
	if _, err := w.Write(append(outer.Bytes(), head.Bytes()...)); err != nil {
		return err
	}
	checksum := crc32.NewIEEE()
	events := io.LimitReader(s.queue, s.size)
	copied, err := io.CopyBuffer(io.MultiWriter(w, checksum), events, make([]byte, bufferSize))
	if err != nil {
		return fmt.Errorf("copying events from the spool: %w", err)
	}
	if copied != s.size || checksum.Sum32() != s.checksum.Sum32() {
		return errors.New("the spool did not return the events written to it")
	}
	_, err = w.Write(tail.Bytes())
	return err
}
