package follow

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
)

const (
	gzipMagic     = "\x1f\x8b"
	byteOrderMark = "\xef\xbb\xbf"
)

// Check refuses a file that cannot be followed. One that does not exist yet passes.
func Check(path string) error {
	if path == "-" {
		return errors.New("standard input cannot be followed, since it has no position to go on from; name the log file, or leave --follow out")
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s: a folder, pipe or device cannot be followed; name the log file", path)
	}
	f, err := openFile(path, false)
	if err != nil {
		return err
	}
	defer f.close()
	if err := refuse(f.head); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

var (
	jsonArray = regexp.MustCompile(`^\s*\[\s*[{\]]`)
	// wideText is UTF-16 or UTF-32 without a byte-order mark: zeros between the first letters.
	wideText = regexp.MustCompile(`^(?:[^\x00]\x00{1,3}){4}`)
	// bareReturns is a first line that ends in CR alone, and a second that does too.
	bareReturns = regexp.MustCompile(`^[^\r\n]*\r[^\r\n]+\r[^\n]`)
)

// refuse says why a file that starts with these bytes is not a log of lines.
func refuse(start []byte) error {
	start = bytes.TrimPrefix(start[:min(len(start), sampleSize)], []byte(byteOrderMark))
	begins := func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }
	var kind string
	switch {
	case begins(gzipMagic):
		kind = "a gzipped file"
	case begins("PK\x03\x04"), begins("\xd0\xcf\x11\xe0"):
		kind = "a workbook (xlsx) or zip archive"
	case begins("\xff\xfe"), begins("\xfe\xff"), wideText.Match(start):
		kind = "UTF-16 or UTF-32 text"
	case jsonArray.Match(start):
		kind = "a JSON array"
	case bareReturns.Match(start):
		kind = "a file whose lines end in CR alone"
	default:
		return nil
	}
	return fmt.Errorf("%s cannot be followed, only plain text that grows by lines; leave --follow out to read it once", kind)
}
