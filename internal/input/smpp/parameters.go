package smpp

import (
	"encoding/hex"
	"strconv"
	"strings"
)

// ParseShortMessage is [Parse] for a short_message, which libraries give as text or in hex.
// That may be a message's own text, so one that has no state, or neither an id nor a date, is no receipt.
func ParseShortMessage(text string) Receipt {
	if decoded, err := hex.DecodeString(strings.TrimPrefix(text, "0x")); err == nil {
		text = string(decoded)
	}
	receipt := Parse(text)
	if receipt.State == "" || receipt.ID == "" && receipt.DoneDate == "" {
		return Receipt{}
	}
	return receipt
}

// ErrorCode returns a receipt's error: that of its text, unless that says none and the parameter network_error_code has one.
func ErrorCode(ofText, parameter string) string {
	code := networkError(parameter)
	if ofText == "" || strings.Trim(ofText, "0") == "" && strings.Trim(code, "0") != "" {
		return code
	}
	return ofText
}

// networkError reads the parameter's three bytes, as they are or in hex: the kind of network,
// and the code. It returns the code in decimal. Any other text is taken to be the code itself.
func networkError(parameter string) string {
	const lastKindOfNetwork = 8
	raw := parameter
	if decoded, err := hex.DecodeString(strings.TrimPrefix(parameter, "0x")); err == nil && len(decoded) == 3 {
		raw = string(decoded)
	}
	// JSON has each byte as the character of that number.
	values := []rune(raw)
	if raw != parameter {
		values = []rune{rune(raw[0]), rune(raw[1]), rune(raw[2])}
	}
	if len(values) == 3 && values[0] <= lastKindOfNetwork {
		return strconv.Itoa(int(values[1])<<8 | int(values[2]))
	}
	if strings.ContainsFunc(parameter, func(r rune) bool { return r < ' ' }) {
		return "" // its bytes are damaged, and a receipt can do without them
	}
	return parameter
}
