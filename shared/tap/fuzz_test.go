package tap

import (
	"bytes"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
)

func FuzzValues(f *testing.F) {
	for _, seed := range []string{"+0430", "-1300", "20240229235959", " Café 100% ", "UNKNOWN", "93700000001"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if offset, ok := parseOffset(text); ok {
			want, err := time.Parse("-0700", string(text))
			if _, seconds := want.Zone(); err != nil || seconds != int(offset) {
				t.Errorf("%q read as %d, %v", text, offset, err)
			}
		}
		want, err := time.Parse("20060102150405", string(text))
		if got, ok := new(wallParser).parse(text); ok != (err == nil && len(text) == 14 && want.Year() > 0) || ok && got != want.Unix() {
			t.Errorf("%q read as %d, %t; want %v, %v", text, got, ok, want, err)
		}
		printable := !bytes.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
		if isText(text) != (printable && strings.Trim(string(text), " ") != "") {
			t.Errorf("%q is text: %t", text, isText(text))
		}
		if packed := appendBCD(nil, string(text)); usertext.IsDigits(text) && (!isBCD(packed) || !bytes.Equal(appendDigits(nil, packed), text)) {
			t.Errorf("%s packed as %x", text, packed)
		}
		escaped := AppendEscaped(nil, string(text))
		if plain, err := url.PathUnescape(string(escaped)); !isText(escaped) || err != nil || len(text) > 0 && plain != string(text) {
			t.Errorf("%q escaped as %q", text, escaped)
		}
	})
}
