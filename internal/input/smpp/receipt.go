// Package smpp reads the text of SMPP delivery receipts. The specification only
// gives an example of it, so every carrier writes its own.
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
	other key = iota // one of no use here, which still ends the value before it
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
// Whoever wrote the message chose what follows "text:", so that is not read.
// The exception is a carrier that puts the text before the id or the state and
// goes on with other keys; there the last of each counts, and fills only a gap.
func Parse(text string) Receipt {
	text = strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return ' '
		}
		return r
	}, text)
	var before, after [messageText + 1]string
	inText, keysAfter := false, 0
	for name, _, from := nextKey(text, 0); from >= 0; {
		following, end, next := nextKey(text, from)
		value := strings.Trim(text[from:end], separators)
		switch {
		case inText:
			after[name], keysAfter = value, keysAfter+1
		case name == messageText:
			inText = true
		default:
			before[name] = cmp.Or(before[name], value)
		}
		name, from = following, next
	}
	if before[id] != "" && before[state] != "" || keysAfter < 2 {
		clear(after[:])
	}
	value := func(k key) string { return cmp.Or(before[k], after[k]) }
	word := func(k key) string {
		first, _, _ := strings.Cut(value(k), " ")
		return first
	}
	return Receipt{word(id), value(submitDate), value(doneDate), word(state), word(errorCode)}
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
		// "done date" is one key, and "stat:DELIVRD err:" is not.
		if first := wordStart(text, from, len(strings.TrimRight(text[:start], " "))); first >= 0 {
			if name, known := keys[joined(text[first:end])]; known {
				return name, first, at + 1
			}
		}
		return keys[joined(text[start:end])], start, at + 1
	}
	return other, len(text), -1
}

// wordStart returns the start of the word that ends at end, or -1 unless it
// stands on its own at or after from.
func wordStart(text string, from, end int) int {
	start := end
	for start > from && (isLetter(text[start-1]) || text[start-1] == '_' || text[start-1] == '-') {
		start--
	}
	if start == end || start > 0 && strings.IndexByte(separators, text[start-1]) < 0 {
		return -1
	}
	return start
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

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
	names := [...]string{"SCHEDULED", "ENROUTE", "DELIVERED", "EXPIRED", "DELETED", "UNDELIVERABLE", "ACCEPTED", "UNKNOWN", "REJECTED", "SKIPPED"}
	if digit := strings.TrimPrefix(strings.TrimPrefix(value, "0x"), "0"); len(digit) == 1 && '0' <= digit[0] && digit[0] <= '9' {
		return names[digit[0]-'0']
	}
	return value
}
