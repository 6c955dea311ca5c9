package ber_test

import (
	"bytes"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/iotest"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// rebuilt reads one item, and writes it again with minimal definite lengths.
func rebuilt(from io.Reader) ([]byte, error) {
	in, out := ber.NewReader(from), new(ber.Builder)
	var copyItem func()
	copyItem = func() {
		if !in.Constructed {
			out.Octets(in.Tag, in.Content)
			return
		}
		for out.Open(in.Tag); in.Next(); {
			copyItem()
		}
		out.Close()
	}
	if in.Next() {
		copyItem()
	}
	return out.Bytes(), in.End()
}

const maxDepth = 32

// isDER reports whether the standard library reads all of b as items within our limits.
func isDER(b []byte, depth int) bool {
	for len(b) > 0 {
		var item asn1.RawValue
		var err error
		if b, err = asn1.Unmarshal(b, &item); err != nil || item.Class != asn1.ClassApplication || item.Tag >= 1<<14 || depth == 0 && len(b) > 0 ||
			item.IsCompound && (depth == maxDepth || !isDER(item.Bytes, depth+1)) {
			return false
		}
	}
	return true
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{"\x61\x06\x5f\x81\x44\x02ab", "\x61\x80\x64\x80\x41\x81\x01x\x00\x00\x00\x00", "\x61\x88\xff\xff\xff\xff\xff\xff\xff\xff"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		got, err := rebuilt(bytes.NewReader(file))
		if slowly, slowErr := rebuilt(iotest.OneByteReader(bytes.NewReader(file))); !bytes.Equal(slowly, got) || fmt.Sprint(slowErr) != fmt.Sprint(err) {
			t.Errorf("at once %x, %v; a byte at a time %x, %v", got, err, slowly, slowErr)
		}
		switch fault, placed := errors.AsType[*ber.Error](err); {
		case len(file) > 0 && len(file) <= ber.MaxItem && isDER(file, 0) && (err != nil || !bytes.Equal(got, file)):
			t.Errorf("DER read as %x, %v", got, err)
		case err == nil && !isDER(got, 0):
			t.Errorf("read as %x, which is not DER", got)
		case err != nil && (!placed || fault.Offset > int64(len(file))):
			t.Errorf("no place in the file: %v", err)
		}
	})
}

func FuzzInt(f *testing.F) {
	f.Add([]byte{0xff, 0x7f})
	f.Fuzz(func(t *testing.T, content []byte) {
		var want int64
		der, _ := asn1.Marshal(asn1.RawValue{Tag: asn1.TagInteger, Bytes: content})
		_, err := asn1.Unmarshal(der, &want)
		if got, ok := ber.Int(content); err == nil && (!ok || got != want) || ok && len(content) > 8 {
			t.Errorf("%x read as %d, %t; want %d, %v", content, got, ok, want, err)
		}
	})
}
