package textfile

import (
	"strings"
	"unicode/utf8"
)

// Digits returns s with its Persian and Arabic digits in ASCII, and every other
// byte as it was. It does not allocate if there are none.
func Digits(s string) string {
	var out strings.Builder
	done := 0
	for i, r := range s {
		var zero rune
		switch {
		case '۰' <= r && r <= '۹':
			zero = '۰'
		case '٠' <= r && r <= '٩':
			zero = '٠'
		default:
			continue
		}
		out.WriteString(s[done:i])
		out.WriteByte('0' + byte(r-zero))
		done = i + utf8.RuneLen(r)
	}
	if done == 0 {
		return s
	}
	out.WriteString(s[done:])
	return out.String()
}
