package follow

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

const (
	// MaxLine is the longest line that is handed on whole. A longer one must be too long for intake as well.
	MaxLine = table.MaxRowSize
	// chunkSize is how much is read at once. It must be well above MaxLine.
	chunkSize = 1 << 20
	// sampleSize is how much of a file's start, and of what was read last, identifies it.
	// It is well above any header, which all files of a CSV log share.
	sampleSize = 16 << 10
)

var (
	errRewritten = errors.New("the file no longer has what was read of it")
	errDamaged   = errors.New("the gzip data is cut short or damaged")
)

// file is one open file of a log, plain or gzipped.
//
// Its content begins after any NUL bytes at its start. They are the hole that a
// writer without O_APPEND leaves when its file is truncated.
type file struct {
	path   string
	handle *os.File
	info   fs.FileInfo // as of its opening
	hole   int64       // in a plain file

	packed  *bufio.Reader // the content from offset on, if the file is gzipped
	damaged bool

	offset     int64 // in the content, of the first byte that is not handed on
	line       int64 // the number of the last line that was handed on
	inLongLine bool  // offset is inside a line whose start was handed on
	state      json.RawMessage

	head []byte // the content's first bytes
	tail []byte // the last bytes before offset

	hasHalfLine bool
	seen        observation
	seenSince   time.Time
}

// observation is what must stay the same for a file to be quiet.
type observation struct {
	end        int64
	superseded bool
}

// openFile unpacks gzip only if asked to, since the log itself may not be packed.
func openFile(path string, unpack bool) (*file, error) {
	handle, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &file{path: path, handle: handle}
	if err := f.start(unpack); err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *file) start(unpack bool) (err error) {
	f.info, err = f.handle.Stat()
	if err != nil {
		return err
	}
	var content io.Reader = f.handle
	isPacked := unpack && f.has(0, []byte(gzipMagic))
	if isPacked {
		content, err = gzip.NewReader(f.handle)
		if err != nil {
			return err
		}
	} else if f.has(0, []byte{0}) {
		// Where the system knows of the hole, it need not be read.
		if data, err := f.handle.Seek(0, unix.SEEK_DATA); err == nil {
			f.hole = data
		}
	}

	buffered := bufio.NewReaderSize(content, sampleSize)
	for {
		// An error here comes again when the content is read.
		sample, _ := buffered.Peek(sampleSize)
		zeros := leadingZeros(sample)
		if zeros == 0 {
			f.head = bytes.Clone(sample)
			break
		}
		f.hole += int64(zeros)
		_, _ = buffered.Discard(zeros) // they were peeked at
	}
	if isPacked {
		f.packed = bufio.NewReaderSize(buffered, 2*MaxLine)
	}
	return nil
}

func leadingZeros(b []byte) int { return len(b) - len(bytes.TrimLeft(b, "\x00")) }

func (f *file) close() { _ = f.handle.Close() } // it was only read

// has reports whether a plain file's content has these bytes at an offset.
func (f *file) has(offset int64, want []byte) bool {
	got := make([]byte, len(want))
	n, _ := f.handle.ReadAt(got, f.hole+offset)
	return bytes.Equal(got[:n], want)
}

// isIntact notices a truncation even if the file has since grown past the offset.
func (f *file) isIntact() bool {
	return f.packed != nil || f.has(0, f.head) && f.has(f.offset-int64(len(f.tail)), f.tail)
}

func (f *file) isDeleted() bool {
	info, err := f.handle.Stat()
	return err == nil && info.Sys().(*syscall.Stat_t).Nlink == 0
}

func inodeOf(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }

// peek returns content from the offset on, which is valid until the next call.
// It is more than a line's worth, unless the file ends. errDamaged comes once,
// and after it the file is at its end.
func (f *file) peek(buffer []byte) ([]byte, error) {
	if f.packed != nil {
		return f.peekPacked()
	}
	n, err := f.handle.ReadAt(buffer, f.hole+f.offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	// Checking after the read shows that the bytes are from before any truncation.
	if !f.isIntact() {
		return nil, errRewritten
	}
	if known := int64(len(f.head)); known < sampleSize && f.offset+int64(n) > known {
		end := min(int64(n), sampleSize-f.offset)
		f.head = append(f.head, buffer[known-f.offset:end]...)
	}
	return buffer[:n], nil
}

func (f *file) peekPacked() ([]byte, error) {
	if f.damaged {
		return nil, nil
	}
	chunk, err := f.packed.Peek(f.packed.Size())
	if err == nil || errors.Is(err, io.EOF) {
		return chunk, nil
	}
	if whole := bytes.LastIndexByte(chunk, '\n') + 1; whole > 0 {
		return chunk[:whole], nil
	}
	f.damaged, f.hasHalfLine = true, false
	return nil, fmt.Errorf("%w (%w)", errDamaged, err)
}

// advance moves the offset past the start of what peek returned.
func (f *file) advance(used []byte) {
	f.offset += int64(len(used))
	f.tail = append(f.tail, lastSample(used)...)
	f.tail = lastSample(f.tail)
	if f.packed != nil {
		_, _ = f.packed.Discard(len(used)) // they were peeked at
	}
}

func lastSample(b []byte) []byte { return b[max(len(b)-sampleSize, 0):] }

// split returns the whole lines at the start of a chunk, and how many bytes they take.
func (f *file) split(chunk []byte) (lines []Line, used int) {
	// A line at the limit may also have a byte-order mark and a CR.
	const longest = MaxLine + len(byteOrderMark) + len("\r")
	for used < len(chunk) {
		if !f.inLongLine {
			used += leadingZeros(chunk[used:]) // a crash of the machine leaves such holes too
		}
		text, _, ended := bytes.Cut(chunk[used:], []byte("\n"))
		if !f.inLongLine {
			if !ended && len(text) <= longest {
				break
			}
			lines = append(lines, f.nextLine(text))
		}
		f.inLongLine = !ended
		used += len(text)
		if ended {
			used++
		}
	}
	return lines, used
}

func (f *file) nextLine(text []byte) Line {
	f.line++
	if f.line == 1 {
		text = bytes.TrimPrefix(text, []byte(byteOrderMark))
	}
	text = bytes.TrimSuffix(text, []byte("\r"))
	return Line{Number: f.line, Text: text[:min(len(text), MaxLine+1)]}
}

// observe notes how much waits past the offset, for isQuiet.
func (f *file) observe(waiting int, superseded bool, now time.Time) {
	seen := observation{end: f.offset + int64(waiting), superseded: superseded}
	if seen != f.seen || f.seenSince.IsZero() {
		f.seen, f.seenSince = seen, now
	}
}

func (f *file) isQuiet(now time.Time) bool {
	return f.packed != nil || now.Sub(f.seenSince) >= quietTime
}

func (f *file) mark() mark {
	return mark{
		Inode: inodeOf(f.info), Offset: f.offset, Line: f.line, InLongLine: f.inLongLine, State: f.state,
		Head: fingerprintOf(f.head[:min(f.offset, sampleSize)]), Tail: fingerprintOf(f.tail),
	}
}

// seek moves a file that was just opened to a mark, and reports whether it has the mark's content.
func (f *file) seek(at mark) bool {
	size := min(at.Offset, sampleSize)
	if int64(len(f.head)) < size || fingerprintOf(f.head[:size]) != at.Head {
		return false
	}
	tail := make([]byte, size)
	var err error
	if f.packed == nil {
		_, err = f.handle.ReadAt(tail, f.hole+at.Offset-size)
	} else {
		// A compressed file can only be read from its start.
		_, err = io.CopyN(io.Discard, f.packed, at.Offset-size)
		if err == nil {
			_, err = io.ReadFull(f.packed, tail)
		}
	}
	f.offset, f.line, f.inLongLine, f.state, f.tail = at.Offset, at.Line, at.InLongLine, at.State, tail
	return err == nil && fingerprintOf(tail) == at.Tail
}
