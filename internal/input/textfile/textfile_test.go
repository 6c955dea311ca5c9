package textfile_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
)

func save(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func readAll(path string) (string, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(file)
	return string(text), errors.Join(err, file.Close())
}

func pack(t *testing.T, content []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(content); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot pack")
	}
	return packed.Bytes()
}

func TestEveryEncodingReadsAsUTF8(t *testing.T) {
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8":        unicode.UTF8,
		"UTF-8 BOM":    unicode.UTF8BOM,
		"UTF-16LE":     unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":     unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE":     utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE":     utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
		"UTF-32LE BOM": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE BOM": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		// The long text puts surrogate pairs across the ends of buffers.
		for _, text := range []string{"", "{}", strings.Repeat("افغان,name,1😀\r\n", 9000)} {
			content, err := enc.NewEncoder().Bytes([]byte(text))
			if err != nil {
				t.Fatal(err)
			}
			for _, content := range [][]byte{content, pack(t, content)} {
				if got, err := readAll(save(t, content)); got != text || err != nil {
					t.Errorf("%s: read %.30q, %v; want %.30q", name, got, err, text)
				}
			}
		}
	}
}

func TestDamageIsLeftForTheCallerToRefuse(t *testing.T) {
	zeros := "a\n" + strings.Repeat("\x00", 5000) + "b\n"
	for content, want := range map[string]string{
		"caf\xe9\n":                  "caf\xe9\n",
		zeros:                        zeros,
		"\xff\xfea\x00\x00\xd8b\x00": "a\xffb", // half a surrogate pair
		"\xff\xfea\x00b":             "a\xff",  // half a code unit
	} {
		if got, err := readAll(save(t, []byte(content))); got != want || err != nil {
			t.Errorf("%.20q read as %.20q, %v", content, got, err)
		}
	}
}

func TestGzipCutAnywhereIsAnError(t *testing.T) {
	packed := pack(t, bytes.Repeat([]byte("a line of text\n"), 1000))
	for size := 2; size < len(packed); size++ {
		if _, err := readAll(save(t, packed[:size])); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Fatalf("cut at %d: %v", size, err)
		}
	}
}

func TestRefusalsNameTheFileAndTheRemedy(t *testing.T) {
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "absent"):  "check the path",
		t.TempDir():                           "a folder",
		save(t, []byte("PK\x03\x04workbook")): "cut short or damaged",
		save(t, []byte("\x28\xb5\x2f\xfd")):   "unpack it",
	} {
		if _, err := textfile.Open(path); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestProgressCountsRawBytesOfStandardInput(t *testing.T) {
	packed := pack(t, bytes.Repeat([]byte("text\n"), 1000))
	stdin, err := os.Open(save(t, packed))
	if err != nil {
		t.Fatal(err)
	}
	defer func(old *os.File) { os.Stdin = old }(os.Stdin)
	os.Stdin = stdin

	file, err := textfile.Open("-")
	if err != nil {
		t.Fatal(err)
	}
	n, err := io.Copy(io.Discard, file)
	if read, size := file.Progress(); err != nil || n != 5000 || read != int64(len(packed)) || size != read {
		t.Errorf("%d bytes of text, progress %d of %d, %v", n, read, size, err)
	}
	if err := errors.Join(file.Close(), stdin.Close()); err != nil {
		t.Errorf("standard input was closed: %v", err)
	}
}

func TestDigits(t *testing.T) {
	if got := textfile.Digits("+۰۱۲۳۴۵۶۷۸۹ ٠١٢٣٤٥٦٧٨٩ کابل\xff"); got != "+0123456789 0123456789 کابل\xff" {
		t.Errorf("got %q", got)
	}
	if n := testing.AllocsPerRun(10, func() { textfile.Digits("کابل 42") }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
