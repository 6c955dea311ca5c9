// Package textfile opens users' files as streams of UTF-8, however they were saved:
// plain, in gzip, in UTF-16 or UTF-32, or as a workbook. It refuses other binary formats
// that it knows by name. The readers of receipts, tables and the config file call it.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"golang.org/x/text/transform"

	"github.com/ghasi-sms/cdr-mediation/internal/input/xlsx"
)

// sniffSize is how much of a file decides its format and encoding.
const sniffSize = 4096

const gzipMagic = "\x1f\x8b"

// File is a file's text. Bytes that are not UTF-8 pass through unchanged, and
// damaged UTF-16 or UTF-32 reads as a byte that is not UTF-8, so that the
// caller can refuse the one line.
type File struct {
	raw    counter
	opened *os.File // if it is ours to close
	size   int64
	text   io.Reader

	workbook *xlsx.Workbook // set if the file is one
	sheet    int
}

// Name returns what messages call the file at path.
func Name(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// Open opens the file at path, or standard input if that is "-". It unpacks
// gzip, gives a workbook's sheets as CSV, converts UTF-16 and UTF-32, and drops a
// byte-order mark. Its errors name the file; those of Read do not.
func Open(path string) (*File, error) {
	f := new(File)
	file := os.Stdin
	if path != "-" {
		opened, err := os.Open(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, explainOpen(err))
		}
		file = opened
		f.opened = opened
	}
	if err := f.startOn(file); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", Name(path), err), f.Close())
	}
	return f, nil
}

// startOn is [File.start] for a file of the system, which may be a pipe of unknown size.
func (f *File) startOn(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return errors.New("a folder; name a file in it")
	}
	if info.Mode().IsRegular() {
		f.size = info.Size()
	}
	f.raw.file = file
	return f.start()
}

// Of is [Open] for a file that is in memory.
func Of(content []byte) (*File, error) {
	f := &File{raw: counter{file: bytes.NewReader(content)}, size: int64(len(content))}
	return f, f.start()
}

func explainOpen(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w; check the path", fs.ErrNotExist)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; let this user read it", fs.ErrPermission)
	}
	return errors.Unwrap(err) // the cause, without the path
}

// start tells the format and the encoding from the first bytes, and sets up the reader of the text.
func (f *File) start() error {
	text, head, err := sniff(&f.raw)
	if err != nil {
		return err
	}
	packed := bytes.HasPrefix(head, []byte(gzipMagic))
	if packed {
		unpacked, err := gzip.NewReader(text)
		if err != nil {
			return explainGzip(err)
		}
		text, head, err = sniff(gzipText{unpacked})
		if err != nil {
			return err
		}
	}
	if bytes.HasPrefix(head, []byte(zipMagic)) {
		inPlace := f.size > 0 && !packed
		return f.openWorkbook(text, inPlace)
	}
	if err := refuseBinary(head); err != nil {
		return err
	}

	decoder, markSize := detectEncoding(head)
	f.text = text
	if decoder.width > 1 {
		f.text = transform.NewReader(text, decoder)
	}
	_, err = text.Discard(markSize)
	return err
}

// sniff returns a reader of all of r, and the first bytes of r.
func sniff(r io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(sniffSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, head, err
}

func refuseBinary(head []byte) error {
	formats := []struct{ magic, refusal string }{
		{"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password; save the sheet as plain xlsx or CSV"},
		{"%PDF-", "a PDF; export the data as text"},
		{gzipMagic, "packed with gzip twice; unpack it first"},
		{"\xfd7zXZ\x00", "packed with xz; unpack it first, or use gzip"},
		{"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first, or use gzip"},
		{"BZh91AY&SY", "packed with bzip2; unpack it first, or use gzip"},
	}
	for _, format := range formats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return errors.New(format.refusal)
		}
	}
	const tarMagicOffset = 257
	if len(head) > tarMagicOffset && bytes.HasPrefix(head[tarMagicOffset-1:], []byte("\x00ustar")) {
		return errors.New("a tar archive; unpack it first")
	}
	return nil
}

func (f *File) Read(p []byte) (int, error) { return f.text.Read(p) }

// Close closes the file. It leaves standard input open.
func (f *File) Close() error {
	if f.opened == nil {
		return nil
	}
	return f.opened.Close()
}

// Progress returns how many of the file's own bytes have been read, and how
// many it has, or 0 if that is unknown. Any goroutine may call it.
func (f *File) Progress() (read, size int64) { return f.raw.read.Load(), f.size }

// counter counts the bytes that are read from a file, and reads no more after its end.
type counter struct {
	file interface {
		io.Reader
		io.ReaderAt
	}
	read  atomic.Int64
	ended bool // a terminal would wait for a second end of file
}

func (c *counter) Read(p []byte) (int, error) {
	if c.ended {
		return 0, io.EOF
	}
	n, err := c.file.Read(p)
	c.read.Add(int64(n))
	c.ended = errors.Is(err, io.EOF)
	return n, err
}

type gzipText struct{ *gzip.Reader }

func (g gzipText) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = explainGzip(err)
	}
	return n, err
}

// explainGzip does not wrap err, which may be io.EOF: no caller may take a cut file for one that ended.
func explainGzip(err error) error {
	return errors.New("the gzip data is cut short or damaged (" + err.Error() + "); fetch the file again")
}
