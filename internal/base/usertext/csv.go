package usertext

import "strings"

// AppendCSVCell appends text as one CSV field, in quotes if need be. It puts an apostrophe
// before a character that could start a formula, so =1+1 becomes "'=1+1". It does the same
// after a semicolon, a tab or a line break, where a spreadsheet may begin a new cell.
func AppendCSVCell(b []byte, text string) []byte {
	if !strings.ContainsAny(text, ",\";\t\r\n=+-@") {
		return append(b, text...)
	}
	b = append(b, '"')
	atCellStart := true
	for i := range len(text) {
		c := text[i]
		if atCellStart && strings.IndexByte("=+-@\t\r", c) >= 0 {
			b = append(b, '\'')
		}
		if c == '"' {
			b = append(b, '"')
		}
		b = append(b, c)
		maySplit := strings.IndexByte(";\t\r\n", c) >= 0
		mayBeSkipped := c == ' ' || c == '"'
		atCellStart = maySplit || (atCellStart && mayBeSkipped)
	}
	return append(b, '"')
}
