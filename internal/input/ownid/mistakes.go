package ownid

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	errPlaceholder = errors.New("a placeholder, not an id; write the real id, or nothing")
	errReformatted = errors.New("an id that a spreadsheet has rounded, formatted or quoted; export the column as plain text")
)

// placeholders are what people and programs write where they have no value.
var placeholders = []string{
	"n/a", "n.a.", "na", "nan", "nil", "none", "null", "undefined", "unknown", "true", "false", "-1",
	`\n`, "(null)", "(none)", "(blank)", "<na>", "<nil>", "<null>", "[object object]",
	"#n/a", "#name?", "#null!", "#num!", "#ref!", "#value!", "#div/0!", "#error!",
}

// unfilled matches a template's variable that was never replaced, such as %F, {id}, ${id} or {{id}}.
var unfilled = regexp.MustCompile(`^(%[a-z]|\$?\{+ ?[a-z_.]+ ?\}+)$`)

// isPlaceholder reports whether lower-case text stands for no value.
// As an id, it would make one message of all that have it.
func isPlaceholder(text string) bool {
	onlyPunctuation := !strings.ContainsFunc(text, isAlphanumeric)
	return onlyPunctuation || slices.Contains(placeholders, text) || unfilled.MatchString(text)
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) }

var reformatted = regexp.MustCompile(`^(` + strings.Join([]string{
	`-?\d+[.,٫]\d+e[-+]?\d+`, // 1.04523E+15
	`-?\d+e\+\d+`,            // 1E+15; without the sign it is hex
	`-?\d+[.,٫]00?`,          // 104523.0
	`-?\d{1,3}([,٬]\d{3})+`,  // 104,523
	`=?["'].*`,               // '104523 and ="104523"
}, "|") + `)$`)

// isReformatted reports whether lower-case text is an id as a spreadsheet rewrites it.
// Digits may have been lost. If none was, it would still differ from the same id in another file.
func isReformatted(text string) bool { return reformatted.MatchString(text) }
