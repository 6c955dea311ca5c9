// Package smpp reads the text of SMPP delivery receipts. The specification only
// gives an example of it, so every carrier writes its own. The package does no I/O.
// Intake calls it, and so do the readers of gateways' logs and callbacks.
package smpp

import (
	"cmp"
	"strings"
)

// Receipt is the fields of a receipt's text; an absent one is empty. The
// message's own text is never among them.
type Receipt struct{ ID, SubmitDate, DoneDate, State, Error string }

type key int

const (
	other key = iota // a key that is not used here; it still ends the value before it
	id
	submitDate
	doneDate
	state
	errorCode
	messageText
)

// keys are in lower case, with their words joined.
var keys = map[string]key{
	"id": id, "msgid": id, "messageid": id, "smscid": other,
	"submitdate": submitDate, "submittime": submitDate, "subdate": submitDate, "submit": submitDate,
	"donedate": doneDate, "donetime": doneDate, "done": doneDate, "deliverydate": doneDate,
	"stat": state, "status": state, "state": state, "messagestate": state,
	"err": errorCode, "error": errorCode, "errcode": errorCode, "errorcode": errorCode,
	"text": messageText, "txt": messageText,
}

// Parse reads keys in any order, letter case and spelling. It never fails.
//
// What follows "text:" is usually not read, since the sender of the message chose it, and
// could forge a key there. The exception is a carrier that puts the text before the id or
// the state: if one of those is missing, and two or more keys follow the text, they are
// read. The last value of each counts, and only for a key that had none before the text.
func Parse(text string) Receipt {
	text = strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return ' '
		}
		return r
	}, text)
	var before, after [messageText + 1]string // the values before and after "text:", by key
	inText := false
	keysAfter := 0
	name, _, from := nextKey(text, 0)
	for from >= 0 {
		following, end, next := nextKey(text, from)
		value := strings.Trim(text[from:end], separators)
		switch {
		case inText:
			after[name] = value
			keysAfter++
		case name == messageText:
			inText = true
		default:
			before[name] = cmp.Or(before[name], value)
		}
		name, from = following, next
	}
	completeBefore := before[id] != "" && before[state] != ""
	if completeBefore || keysAfter < 2 {
		clear(after[:])
	}
	value := func(k key) string { return cmp.Or(before[k], after[k]) }
	word := func(k key) string {
		first, _, _ := strings.Cut(value(k), " ")
		return first
	}
	return Receipt{
		ID:         word(id),
		SubmitDate: value(submitDate),
		DoneDate:   value(doneDate),
		State:      word(state),
		Error:      word(errorCode),
	}
}

const separators = " ,;&|"

// nextKey finds the first key at or after from. It returns where the key starts
// and where its value does; if there is none, the end of the text and -1.
func nextKey(text string, from int) (name key, start, value int) {
	for at := from; at < len(text); at++ {
		if text[at] != ':' && text[at] != '=' {
			continue
		}
		end := len(strings.TrimRight(text[:at], " "))
		start = wordStart(text, from, end)
		if start < 0 {
			continue
		}
		// A key may have two words: "done date:" is one key, but "DELIVRD err:" is not.
		previousEnd := len(strings.TrimRight(text[:start], " "))
		if first := wordStart(text, from, previousEnd); first >= 0 {
			if name, known := keys[joined(text[first:end])]; known {
				return name, first, at + 1
			}
		}
		return keys[joined(text[start:end])], start, at + 1
	}
	return other, len(text), -1
}

// wordStart returns the start of the word that ends at end, looking no further back than from.
// It returns -1 if there is no word, or if something other than a separator comes before it.
func wordStart(text string, from, end int) int {
	start := end
	for start > from && (isLetter(text[start-1]) || text[start-1] == '_' || text[start-1] == '-') {
		start--
	}
	if start == end || (start > 0 && strings.IndexByte(separators, text[start-1]) < 0) {
		return -1
	}
	return start
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

// joined returns the letters of a key in lower case: "Done_Date" becomes "donedate".
func joined(words string) string {
	return strings.Map(func(r rune) rune {
		if !isLetter(byte(r)) {
			return -1
		}
		return r | 0x20
	}, words)
}

// StateName returns the word for a value of the message_state parameter, or the
// value itself if it is not one of the numbers.
func StateName(value string) string {
	names := [...]string{
		"SCHEDULED", "ENROUTE", "DELIVERED", "EXPIRED", "DELETED",
		"UNDELIVERABLE", "ACCEPTED", "UNKNOWN", "REJECTED", "SKIPPED",
	}
	digit := strings.TrimPrefix(strings.TrimPrefix(value, "0x"), "0") // 2, 02 and 0x02 are the same
	if len(digit) == 1 && '0' <= digit[0] && digit[0] <= '9' {
		return names[digit[0]-'0']
	}
	return value
}
