package intake

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
)

// eachLine visits the lines of r that are not blank, numbered from 1. A line
// is valid only during its visit.
//
// Of a line too long to buffer it keeps the start, with the size and hash
// of the whole. That is still over the limit, and differs from any other line's.
func eachLine(r io.Reader, visit func(number int64, line []byte) error) error {
	buffered := bufio.NewReaderSize(r, 2*maxReceiptSize)
	ending, err := lineEnding(buffered)
	for number := int64(1); err == nil; number++ {
		var line []byte
		if line, err = buffered.ReadSlice(ending); errors.Is(err, bufio.ErrBufferFull) {
			line, err = abridge(buffered, ending, line)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("line %d: %w", number, err)
		}
		// Files joined with cat have a byte-order mark at each seam.
		if line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF"))); len(line) > 0 {
			if err := visit(number, line); err != nil {
				return err
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// lineEnding returns LF, unless the file's lines end in a bare CR.
func lineEnding(r *bufio.Reader) (byte, error) {
	start, err := r.Peek(r.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	if !bytes.Contains(start, []byte("\n")) && bytes.Contains(start, []byte("}\r")) {
		return '\r', nil
	}
	return '\n', nil
}

func abridge(r *bufio.Reader, ending byte, part []byte) (line []byte, err error) {
	line = bytes.Clone(part)
	size, hash := len(part), sha256.New()
	hash.Write(part)
	for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		part, err = r.ReadSlice(ending)
		size += len(part)
		hash.Write(part)
	}
	// The brackets keep blanks at either end from being trimmed away.
	return fmt.Appendf(nil, "[%d bytes, SHA-256 %x] %s[...]", size, hash.Sum(nil), line[:maxReceiptSize]), err
}
