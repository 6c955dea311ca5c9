package cdr_test

import (
	"encoding"
	"math/big"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// reread parses text and, if that works, holds the value to what is written for it.
func reread[T interface {
	comparable
	encoding.TextMarshaler
}, Pointer interface {
	*T
	encoding.TextUnmarshaler
}](t *testing.T, text string) (written string, ok bool) {
	var value, again T
	if Pointer(&value).UnmarshalText([]byte(text)) != nil {
		return "", false
	}
	out, _ := value.MarshalText()
	if err := Pointer(&again).UnmarshalText(out); err != nil || again != value {
		t.Errorf("%q is the %T %s, which reads as %v, %v", text, value, out, again, err)
	}
	return string(out), true
}

func FuzzMoney(f *testing.F) {
	for _, seed := range []string{"0.045", "-999999999999.999999", "18446744073709.551616", "-" + strings.Repeat("9", 30), "100000000.000000000", ".5", "1e3"} {
		f.Add(seed)
	}
	plainAmount := regexp.MustCompile(`^-?\d{1,12}(\.\d{1,6})?$`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, read := range []func(*testing.T, string) (string, bool){reread[cdr.Amount], reread[cdr.Sum], reread[cdr.Rate]} {
			if written, ok := read(t, text); ok {
				got, _ := new(big.Rat).SetString(written)
				if want, known := new(big.Rat).SetString(text); !known || got.Cmp(want) != 0 {
					t.Errorf("%q read as %s", text, written)
				}
			}
		}
		if _, ok := reread[cdr.Amount](t, text); !ok && plainAmount.MatchString(text) {
			t.Errorf("%q is refused", text)
		}
	})
}

func FuzzTimes(f *testing.F) {
	for _, seed := range []string{"2026-03-01T05:04:03.210Z", "2026-03-01T09:30:00+04:30", "1969-12-31T23:59:59.9999Z", "9999-12-31T23:00:00Z", "2024-02-29", "2026-03"} {
		f.Add(seed)
	}
	f.Add("9999-12-31T23:00:00-01:00")
	f.Add("0000-01-01T00:00:00+01:00")
	f.Fuzz(func(t *testing.T, text string) {
		for _, read := range []func(*testing.T, string) (string, bool){reread[cdr.Instant], reread[cdr.Hour]} {
			if written, ok := read(t, text); ok {
				got, _ := time.Parse(time.RFC3339, written)
				if want, err := time.Parse(time.RFC3339, text); err != nil || !got.Equal(want.Truncate(time.Millisecond)) {
					t.Errorf("%q read as %s", text, written)
				}
			}
		}
		for _, read := range []func(*testing.T, string) (string, bool){reread[cdr.Day], reread[cdr.Month]} {
			if written, ok := read(t, text); ok && written != text {
				t.Errorf("%q read as %s", text, written)
			}
		}
	})
}

func FuzzIDs(f *testing.F) {
	for _, seed := range []string{"{292D84E1-9a62-4503-837c-1c4bce4e6aab}", "292d84e19a624503837c1c4bce4e6aab", "cdr_7ZZZZZZZZZZZZZZZZZZZZZZZZZ", strings.Repeat("aF", 32)} {
		f.Add(seed)
	}
	bare := strings.NewReplacer("-", "", "{", "", "}", "", "urn:uuid:", "")
	f.Fuzz(func(t *testing.T, text string) {
		if written, ok := reread[cdr.MessageID](t, text); ok && (uuid.Validate(text) != nil || bare.Replace(written) != bare.Replace(strings.ToLower(text))) {
			t.Errorf("%q read as %s", text, written)
		}
		if written, ok := reread[cdr.RecordID](t, text); ok && written != text {
			t.Errorf("%q read as %s", text, written)
		}
		if written, ok := reread[cdr.Hash](t, text); ok && written != strings.ToLower(text) {
			t.Errorf("%q read as %s", text, written)
		}
	})
}
