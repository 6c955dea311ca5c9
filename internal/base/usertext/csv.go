package usertext

import "strings"

// AppendCSVCell appends text as one field. An apostrophe goes before whatever could start
// a formula: at the start, or where a spreadsheet set to another separator would split.
func AppendCSVCell(b []byte, text string) []byte {
	if !strings.ContainsAny(text, ",\";\t\r\n=+-@") {
		return append(b, text...)
	}
	b = append(b, '"')
	starts := true
	for i := range len(text) {
		c := text[i]
		if starts && strings.IndexByte("=+-@\t\r", c) >= 0 {
			b = append(b, '\'')
		}
		if c == '"' {
			b = append(b, '"')
		}
		b = append(b, c)
		starts = starts && (c == ' ' || c == '"') || strings.IndexByte(";\t\r\n", c) >= 0
	}
	return append(b, '"')
}
