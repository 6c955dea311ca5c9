package textfile_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/xlsxtest"
)

func textOf(content []byte) ([]byte, error) {
	file, err := textfile.Of(content)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(file, 1<<20))
}

// FuzzEncodings holds our decoder to that of x/text, but for damage, which must not read as valid text.
func FuzzEncodings(f *testing.F) {
	for _, seed := range []string{"a\x00\x3d\xd8\x00\xde", "\x3d\xd8a\x00", "\x00\x00\x06\x34", "a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, units []byte) {
		for _, e := range []encoding.Encoding{
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
			utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
		} {
			start, _ := e.NewEncoder().Bytes([]byte("\uFEFFa"))
			want, _ := e.NewDecoder().Bytes(units)
			back, _ := e.NewEncoder().Bytes(want)
			got, err := textOf(append(start, units...))
			if sound := bytes.Equal(back, units); err == nil && len(want) < 1<<19 && (utf8.Valid(got) != sound || sound && string(got) != "a"+string(want)) {
				t.Errorf("%v: %x read as %q, want %q", e, units, got, want)
			}
		}
	})
}

// FuzzFormats gives any bytes, bare and in gzip.
func FuzzFormats(f *testing.F) {
	for _, seed := range []string{"a,b\n۱,٢\n", "a\x00,\x00b\x00", "%PDF-", xlsxtest.Workbook([][]any{{"a", 1.5, xlsxtest.Date(46082)}})} {
		f.Add([]byte(seed))
	}
	packer, _ := gzip.NewWriterLevel(nil, gzip.NoCompression)
	f.Fuzz(func(t *testing.T, content []byte) {
		var packed bytes.Buffer
		packer.Reset(&packed)
		if _, err := packer.Write(content); errors.Join(err, packer.Close()) != nil {
			t.Fatal(err)
		}
		got, err := textOf(content)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || err != nil && !strings.Contains(err.Error(), "; ") {
			t.Errorf("%v can be taken for the end, or has no remedy", err)
		}
		if unpacked, failure := textOf(packed.Bytes()); !bytes.HasPrefix(content, []byte("\x1f\x8b")) && (!bytes.Equal(unpacked, got) || (failure == nil) != (err == nil)) {
			t.Errorf("bare: %q, %v; in gzip: %q, %v", got, err, unpacked, failure)
		}
		if _, err := textOf(packed.Bytes()[:packed.Len()-1]); err == nil && len(got) < 1<<20 {
			t.Error("a cut gzip file reads to its end")
		}
		if digits := textfile.Digits(string(content)); strings.ContainsAny(digits, "۰۱۹٠١٩") || utf8.RuneCountInString(digits) != utf8.RuneCount(content) {
			t.Errorf("the digits of %q are %q", content, digits)
		}
	})
}
