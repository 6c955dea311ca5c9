package field

import "github.com/ghasi-sms/cdr-mediation/internal/input/table"

// Values is the trimmed text of each field of a receipt. An absent, null or blank field is empty.
type Values [Count][]byte

// Given returns the fields that have a value.
func (v *Values) Given() (given Set) {
	for f := range Count {
		if len(v[f]) > 0 {
			given = given.With(f)
		}
	}
	return given
}

// AppendJSON appends the values as the JSON object that intake reads.
func (v *Values) AppendJSON(b []byte) []byte {
	b = append(b, '{')
	start := len(b)
	for f := range Count {
		if len(v[f]) == 0 {
			continue
		}
		if len(b) > start {
			b = append(b, ',')
		}
		b = append(b, '"')
		b = append(b, f.String()...)
		b = append(b, '"', ':')
		b = table.AppendString(b, string(v[f]))
	}
	return append(b, '}')
}
