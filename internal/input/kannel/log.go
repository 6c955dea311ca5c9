// Package kannel reads what the SMS gateway Kannel tells of its traffic: the
// lines of bearerbox's access log, and the parameters of a dlr-url. It gives
// the fields of a submission or a receipt, and never a message's text. It does
// no I/O; package source calls it.
package kannel

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
)

// Kind is what a line of the log stands for.
type Kind int

// The kinds of line.
const (
	Other Kind = iota // no message, so it is passed over
	Submission
	Receipt
)

// Log reads the lines of one access log, in the order in which they were written.
// The zero value is ready. A reader that stops and goes on later keeps it as JSON.
//
// To read the same lines again, take a new Log: this one would count them as further messages.
type Log struct {
	recent window
	// made holds the values that are not slices of the line.
	made []byte
}

var errUnknownKind = errors.New("the kind of line is not one that Kannel's bearerbox is known to write; check that this is the access-log of the group core")

// Read overwrites into with the fields of a line. They are valid until the next
// call, and while the line is unchanged. An error never quotes the line.
func (l *Log) Read(line []byte, into *field.Values) (Kind, error) {
	*into = field.Values{}
	l.made = l.made[:0]
	line = bytes.TrimRight(line, " \r\n")
	if len(line) == 0 {
		return Other, nil
	}
	when, rest, timed := cutTime(line)
	if !timed {
		return Other, errNoTime
	}
	if isMarker(rest) {
		return Other, nil
	}
	title, fields, found := cutTitle(rest)
	if !found {
		return Other, errLayout
	}
	action := actionOf(title)
	if action == unknown {
		return Other, errUnknownKind
	}
	if action == passedOver {
		return Other, nil
	}
	e, err := parseEntry(fields)
	if err != nil {
		return Other, err
	}
	if action == reported {
		return l.report(when, &e, into), nil
	}
	return l.message(action, line, when, &e, into)
}

// action is what a line says that Kannel did.
type action int

const (
	unknown action = iota
	passedOver
	sent
	received
	reported
	rejected
	failed
	expired
)

func actionOf(title []byte) action {
	switch string(title) {
	case "Sent SMS":
		return sent
	case "Receive SMS":
		return received
	case "Receive DLR":
		return reported
	case "REJECTED Send SMS":
		return rejected
	case "FAILED Send SMS", "DISCARDED SMS":
		return failed
	case "EXPIRED SMS":
		return expired
	case "Sent DLR", "FAILED Receive DLR", "FAILED Send DLR", "REJECTED Send DLR", "DISCARDED DLR", "EXPIRED DLR":
		return passedOver
	}
	// Kannel did not take these in. The rest of the title says why.
	if bytes.HasPrefix(title, []byte("DROPPED ")) || bytes.HasPrefix(title, []byte("REJECTED Receive ")) {
		return passedOver
	}
	return unknown
}

// finalStates holds the state of each action that ends a message.
var finalStates = [...]string{received: "DELIVERED", rejected: "REJECTED", failed: "FAILED", expired: "EXPIRED"}

// message gives the fields of a line that describes a whole message.
func (l *Log) message(action action, line, when []byte, e *entry, into *field.Values) (Kind, error) {
	parts, err := e.parts()
	if err != nil {
		return Other, err
	}
	key, err := l.messageKey(when, line)
	if err != nil {
		return Other, err
	}
	into[field.MessageKey] = key
	into[field.SMSCID] = e.link
	into[field.From] = e.from
	into[field.To] = e.to
	into[field.Reference] = e.carrierID
	into[field.SubmittedAt] = when
	into[field.Segments] = l.number(parts)
	into[field.Encoding] = l.word(e.encoding())
	if action == received {
		// SVC is not a sendsms user here, so it names no account.
		into[field.Direction] = l.word("MO")
	} else {
		into[field.AccountID] = e.user
	}
	if action == sent {
		return Submission, nil
	}
	into[field.FinalState] = l.word(finalStates[action])
	into[field.EventTime] = when
	if action != received && len(e.carrierID) > 0 {
		// The carrier took the first part and refused a later one.
		l.recent.add(when, refusalMark(e))
	}
	return Receipt, nil
}

// report gives the fields of a "Receive DLR" line.
func (l *Log) report(when []byte, e *entry, into *field.Values) Kind {
	hasID := len(e.carrierID) > 0
	if e.event == eventRefused && (!hasID || l.recent.holds(refusalMark(e))) {
		// The line before it has told of the refusal, and of the whole message.
		return Other
	}
	if e.event == eventAccepted && !hasID {
		return Other
	}
	text := e.text
	if e.inHex() {
		// Digits that are not hex end the text, and the event still gives a state.
		text, _ = hex.AppendDecode(nil, text)
	}
	carrier := readReceiptText(text)
	into[field.ReceiptedID] = e.carrierID
	into[field.SMSCID] = e.link
	into[field.To] = e.to
	into[field.EventTime] = when
	into[field.FinalState] = l.word(stateOf(e.event, carrier.state))
	into[field.ErrorCode] = carrier.errorCode
	start := len(l.made)
	l.made = appendDate(l.made, "submit date:", carrier.submitDate)
	into[field.ReceiptText] = l.madeSince(start)
	return Receipt
}

func (l *Log) word(text string) []byte {
	start := len(l.made)
	l.made = append(l.made, text...)
	return l.madeSince(start)
}

func (l *Log) number(n int) []byte {
	start := len(l.made)
	l.made = strconv.AppendInt(l.made, int64(n), 10)
	return l.madeSince(start)
}

// madeSince leaves the value no spare capacity, so that a caller who appends to it cannot overwrite the next.
func (l *Log) madeSince(start int) []byte {
	return l.made[start:len(l.made):len(l.made)]
}
