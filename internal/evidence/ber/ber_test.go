package ber_test

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

func standard(t *testing.T, tag ber.Tag, compound bool, content []byte) []byte {
	t.Helper()
	encoded, err := asn1.Marshal(asn1.RawValue{Class: asn1.ClassApplication, Tag: int(tag), IsCompound: compound, Bytes: content})
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestTagsAndLengthsAgreeWithTheStandardLibrary(t *testing.T) {
	for _, tag := range []ber.Tag{1, 30, 31, 127, 128, 430, 16383} {
		for _, size := range []int{0, 1, 124, 125, 126, 127, 128, 252, 255, 256, 65531, 65535, 65536, 300_000} {
			content := bytes.Repeat([]byte{1, 2, 3}, size)[:size]
			var b ber.Builder
			b.Open(tag)
			b.Octets(tag, content)
			b.Close()
			if !bytes.Equal(b.Bytes(), standard(t, tag, true, standard(t, tag, false, content))) {
				t.Fatalf("tag %d, %d bytes: wrote %.12x", tag, size, b.Bytes())
			}

			r := ber.NewReader(bytes.NewReader(b.Bytes()))
			outer := r.Next() && r.Constructed && r.Tag == tag
			r.Hold()
			inner := r.Next() && !r.Constructed && r.Tag == tag && bytes.Equal(r.Content, content)
			if !outer || !inner || r.Next() || !bytes.Equal(r.Since(0), b.Bytes()) || r.End() != nil {
				t.Fatalf("tag %d, %d bytes: not read back (%v)", tag, size, r.Err())
			}
		}
	}
}

func TestIntegersAgreeWithTheStandardLibrary(t *testing.T) {
	for shift := range 64 {
		edge := int64(math.MaxInt64) >> shift
		for _, value := range []int64{edge, edge + 1, -edge - 1, -edge - 2} {
			var b ber.Builder
			b.Int(2, value)
			want, err := asn1.MarshalWithParams(value, "application,tag:2")
			if got, ok := ber.Int(b.Bytes()[2:]); err != nil || !bytes.Equal(b.Bytes(), want) || !ok || got != value {
				t.Errorf("%d: wrote %x, want %x (%v); read %d", value, b.Bytes(), want, err, got)
			}
		}
	}
}

func TestBrokenInputIsRefusedWithoutAllocating(t *testing.T) {
	for input, want := range map[string]string{
		"3000":                         "not of class APPLICATION",
		"61020000":                     "offset 2: not TAP",
		"5f0100":                       "malformed or oversized tag",
		"5f807f00":                     "malformed or oversized tag",
		"5f81810100":                   "malformed or oversized tag",
		"4180":                         "malformed length",
		"61ff":                         "malformed length",
		"6103420200":                   "tag 2 at offset 2: the item runs past",
		"610362800000":                 "tag 2 at offset 2: the item runs past",
		"6188ffffffffffffffff":         "runs past",
		"61887000000000000000":         "tag 1 at offset 0: the file ends",
		"41847fffffff":                 "over the limit",
		"41830ffff0":                   "the file ends",
		strings.Repeat("6180", 10_000): "offset 64: items are nested more than 32 deep",
	} {
		data, err := hex.DecodeString(input)
		if err != nil {
			t.Fatal(err)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r := ber.NewReader(bytes.NewReader(data))
		r.Next()
		r.Skip()
		runtime.ReadMemStats(&after)
		if err := r.End(); err == nil || !strings.Contains(err.Error(), want) || after.TotalAlloc-before.TotalAlloc > 128<<10 {
			t.Errorf("%.24s: got %v after allocating %d bytes, want %q", input, err, after.TotalAlloc-before.TotalAlloc, want)
		}
	}
}
