package smpp

import (
	"encoding/hex"
	"strconv"
	"strings"
)

// ParseShortMessage is [Parse] for a short_message, which libraries give as text or in hex.
// It may hold a message's own text instead of a receipt. So the result is empty unless it
// has a state, and also an id or a done date.
func ParseShortMessage(text string) Receipt {
	if decoded, err := hex.DecodeString(strings.TrimPrefix(text, "0x")); err == nil {
		text = string(decoded)
	}
	receipt := Parse(text)
	if receipt.State == "" || (receipt.ID == "" && receipt.DoneDate == "") {
		return Receipt{}
	}
	return receipt
}

// ErrorCode returns a receipt's error code. That is usually the one in its text. The parameter
// network_error_code stands in if the text has none, or has only zeros where the parameter has more.
func ErrorCode(ofText, parameter string) string {
	code := networkError(parameter)
	if ofText == "" || (strings.Trim(ofText, "0") == "" && strings.Trim(code, "0") != "") {
		return code
	}
	return ofText
}

// networkError reads the parameter's three bytes, as they are or in hex: the kind of network,
// and the code. It returns the code in decimal. Any other text is taken to be the code itself.
func networkError(parameter string) string {
	const lastKindOfNetwork = 8
	values := []rune(parameter) // JSON has each byte as the character of that number
	if decoded, err := hex.DecodeString(strings.TrimPrefix(parameter, "0x")); err == nil && len(decoded) == 3 {
		values = []rune{rune(decoded[0]), rune(decoded[1]), rune(decoded[2])}
	}
	if len(values) == 3 && values[0] <= lastKindOfNetwork {
		return strconv.Itoa(int(values[1])<<8 | int(values[2]))
	}
	if strings.ContainsFunc(parameter, func(r rune) bool { return r < ' ' }) {
		return "" // its bytes are damaged, and a receipt can do without them
	}
	return parameter
}
