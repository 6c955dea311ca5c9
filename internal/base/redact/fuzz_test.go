package redact

import (
	"strings"
	"testing"
	"unicode/utf8"
)

// A phone number is hidden, whatever stands around it.
func FuzzHiding(f *testing.F) {
	f.Add(`{"to":"`, `","at":"2026-03-01T05:04:03Z","text":"a\"b"}`)
	f.Add("id:292d84e1-9a62-4503-837c-1c4bce4e6aab done date:2603051030 ", " owes 12.50 \xff")
	const number = "93701234567"
	f.Fuzz(func(t *testing.T, before, after string) {
		if strings.Contains(before+" "+after, number[2:]) {
			return
		}
		for name, hide := range map[string]func(string) string{"Input": Input, "Numbers": Numbers, "Prose": Prose, "Reference": Reference} {
			if shown := hide(before + "+" + number + after); strings.Contains(shown, number[2:]) || !utf8.ValidString(shown) {
				t.Errorf("%s shows %q", name, shown)
			}
		}
	})
}
