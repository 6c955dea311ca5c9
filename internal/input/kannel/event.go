package kannel

import (
	"bytes"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/smpp"
)

// Kannel's events. They are not SMPP's numbers for the states.
const (
	eventDelivered = 1
	eventFailed    = 2
	eventEnRoute   = 4
	eventAccepted  = 8  // by the carrier
	eventRefused   = 16 // by the carrier, or by Kannel itself
	eventExpired   = 34
)

// stateOf returns the word for an event, given the state in the carrier's text.
func stateOf(event int, carrierState []byte) string {
	switch event {
	case eventDelivered:
		return "DELIVRD"
	case eventFailed:
		return failureOf(carrierState)
	case eventEnRoute:
		return "ENROUTE"
	case eventAccepted:
		return "ACCEPTD"
	case eventRefused:
		return "REJECTD"
	case eventExpired:
		return "EXPIRED"
	}
	// Intake keeps this as an unknown state, until a source's states say what it means.
	return "EVENT" + strconv.Itoa(event)
}

// failureOf lets the carrier's word decide, because Kannel has one event for
// UNDELIV, REJECTD, UNKNOWN and every word that it does not know.
func failureOf(carrierState []byte) string {
	word := field.StateWord(carrierState)
	state, _ := field.UsualState(word)
	if word == "" || state == "DELIVERED" {
		return "FAILED"
	}
	return string(carrierState)
}

// receiptText is what is used of a receipt's text. The rest may quote the message.
type receiptText struct{ submitDate, doneDate, state, errorCode []byte }

func readReceiptText(text []byte) receiptText {
	if bytes.HasPrefix(text, []byte("ACK/")) {
		return receiptText{}
	}
	if reason, refused := bytes.CutPrefix(text, []byte("NACK/")); refused {
		// An SMPP link gives "NACK/0x0000000b/Invalid Destination Address".
		status, _, _ := bytes.Cut(reason, []byte("/"))
		if len(status) != len("0x0000000b") || !bytes.HasPrefix(status, []byte("0x")) {
			return receiptText{}
		}
		return receiptText{errorCode: status}
	}
	if usual, isUsual := readUsualText(text); isUsual {
		return usual
	}
	r := smpp.Parse(string(text))
	return receiptText{[]byte(r.SubmitDate), []byte(r.DoneDate), []byte(r.State), []byte(r.Error)}
}

// readUsualText reads the layout of the example in SMPP 3.4, which most carriers
// copy. It agrees with [smpp.Parse], and takes a small share of its time.
func readUsualText(text []byte) (receiptText, bool) {
	keys := [...]string{"id:", " sub:", " dlvrd:", " submit date:", " done date:", " stat:", " err:"}
	var values [len(keys)][]byte
	for i, key := range keys {
		rest, found := bytes.CutPrefix(text, []byte(key))
		end := 0
		for end < len(rest) && (isDigit(rest[end]) || isLetter(rest[end]) || rest[end] == '-') {
			end++
		}
		if !found || end == 0 {
			return receiptText{}, false
		}
		values[i], text = rest[:end], rest[end:]
	}
	ends := len(text) == 0 || bytes.HasPrefix(text, []byte(" text:")) || bytes.HasPrefix(text, []byte(" Text:"))
	return receiptText{submitDate: values[3], doneDate: values[4], state: values[5], errorCode: values[6]}, ends
}

// appendDate appends a key and a date of the carrier's. It appends nothing if the
// date is absent or has words in it, which could be the message's.
func appendDate(b []byte, key string, date []byte) []byte {
	const longest = len("2026-03-01T05:04:03.210+04:30")
	if len(date) == 0 || len(date) > longest || len(bytes.Trim(date, "0123456789+-/:. TZ")) > 0 {
		return b
	}
	b = append(b, key...)
	return append(b, date...)
}
