package kannel

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
)

// A line is
//
//	TIME TITLE [SMSC:] [SVC:] [ACT:] [BINF:] [FID:] [META:] [from:] [to:] [flags:] [msg:LENGTH:TEXT] [udh:LENGTH:HEX]
//
// Kannel escapes nothing. SMSC and SVC come from its config file, but whoever
// sends a message chooses ACT, BINF, META, from and the text, and may put
// brackets and whole fields in them. So those are never searched for their own end.

var (
	errNoTime    = errors.New("the line does not start with a time, as those of Kannel's access log do; remove access-log-clean and access-log-format from Kannel's config")
	errLayout    = errors.New("the line is cut short, or lacks the fields of Kannel's access log; if all lines are so, remove access-log-format from Kannel's config")
	errLength    = errors.New("the line has no [flags:] followed by a [msg:] of the length that it states; it is damaged, or Kannel has an access-log-format of its own")
	errAmbiguous = errors.New("the line can be read in two ways, because the message's text, sender, binfo or meta-data imitates the log's fields; look it up in the log, and enter the message by hand")
)

// entry is the fields of a line. Its slices point into the line.
type entry struct {
	link      []byte // SMSC
	user      []byte // SVC
	carrierID []byte // FID
	meta      []byte
	from, to  []byte
	coding    int
	event     int // on a line that is no receipt, the mask of the events asked for
	text      []byte
	textSize  int // in bytes, before Kannel wrote it as hex
	udhSize   int // of the user data header, in bytes
}

// IsLogLine reports whether a line looks like one of Kannel's access log, even one that [Log.Read] refuses.
func IsLogLine(line []byte) bool {
	_, rest, timed := cutTime(bytes.TrimRight(line, " \r\n"))
	_, _, titled := cutTitle(rest)
	return titled || timed && isMarker(rest)
}

// WithoutText returns what may be kept of a line that cannot be read: its time,
// its title and the known fields before the text. A digest of the whole line
// follows, so that different lines stay different.
func WithoutText(line []byte) []byte {
	line = bytes.TrimRight(line, " \r\n")
	_, rest, _ := cutTime(line)
	_, fields, titled := cutTitle(rest)
	if titled {
		rest = fields
		for _, name := range []string{"SMSC", "SVC", "ACT", "BINF", "FID", "META", "from", "to", "flags"} {
			value, after, _ := cutField(rest, " ["+name+":")
			if bytes.ContainsAny(value, "[]") {
				// In a format of the user's own, the value may have run on into the text.
				break
			}
			rest = after
		}
	}
	kept := line[:len(line)-len(rest)]
	digest := sha256.Sum256(line)
	return bytes.TrimSpace(fmt.Appendf(nil, "%s [left out: %d bytes] [line digest: %x]", kept, len(rest), digest[:8]))
}

const timeShape = "0000-00-00 00:00:00 "

// cutTime checks only the shape of the time. Intake checks its value.
func cutTime(line []byte) (when, rest []byte, found bool) {
	if len(line) < len(timeShape) {
		return nil, line, false
	}
	for i, shape := range []byte(timeShape) {
		fits := line[i] == shape || shape == '0' && isDigit(line[i])
		if !fits {
			return nil, line, false
		}
	}
	return line[:len(timeShape)-1], line[len(timeShape):], true
}

// isMarker reports whether the words are those that Kannel writes as it opens or closes the log.
func isMarker(words []byte) bool {
	return string(words) == "Log begins" || string(words) == "Log ends"
}

// cutTitle cuts the words, such as "Sent SMS", that come before the first field.
func cutTitle(rest []byte) (title, fields []byte, found bool) {
	bracket := bytes.IndexByte(rest, '[')
	if bracket < 2 || !bytes.HasPrefix(rest[bracket-1:], []byte(" [SMSC:")) {
		return nil, rest, false
	}
	title = rest[:bracket-1]
	for _, c := range title {
		if !isLetter(c) && c != ' ' && c != '-' {
			return nil, rest, false
		}
	}
	return title, rest[bracket-1:], true
}

// cutField cuts a leading field that ends at the first "] [".
func cutField(fields []byte, opening string) (value, rest []byte, found bool) {
	inside, opened := bytes.CutPrefix(fields, []byte(opening))
	if !opened {
		return nil, fields, false
	}
	end := bytes.Index(inside, []byte("] ["))
	if end < 0 {
		return nil, fields, false
	}
	return bytes.TrimSpace(inside[:end]), inside[end+1:], true
}

// parseEntry reads the fields that follow a line's title.
func parseEntry(fields []byte) (entry, error) {
	link, rest, hasLink := cutField(fields, " [SMSC:")
	user, rest, hasUser := cutField(rest, " [SVC:")
	rest, udhSize, hasUDH := cutUDH(rest)
	if !hasLink || !hasUser || !hasUDH {
		return entry{}, errLayout
	}
	e := entry{link: link, user: user, udhSize: udhSize}
	head, err := e.cutText(rest)
	if err != nil {
		return entry{}, err
	}
	return e, e.readHead(head)
}

// cutUDH cuts the last field. It is in hex, so nothing can imitate its start.
func cutUDH(fields []byte) (rest []byte, size int, found bool) {
	rest, value, found := cutLastField(fields, "] [udh:")
	size, digits, sized := cutNumber(value, ':')
	complete := len(digits) == 2*size+1 && bytes.HasSuffix(digits, []byte("]"))
	return rest, size, found && sized && complete
}

// cutLastField cuts a field that has no opening bracket in its value off the end.
func cutLastField(fields []byte, opening string) (rest, value []byte, found bool) {
	start := bytes.LastIndexByte(fields, '[') - len("] ")
	if start < 0 {
		return nil, nil, false
	}
	value, found = bytes.CutPrefix(fields[start:], []byte(opening))
	return fields[:start], value, found
}

// cutText reads to, flags and msg, and returns what is before them. They are at
// the one place where the stated length takes the text to the end of fields.
// If there are two such places, one is an imitation, and nothing tells which.
func (e *entry) cutText(fields []byte) (head []byte, err error) {
	const opening = "[flags:"
	readings := 0
	for from := 0; ; {
		offset := bytes.Index(fields[from:], []byte(opening))
		if offset < 0 {
			break
		}
		before, closed := bytes.CutSuffix(fields[:from+offset], []byte("] "))
		from += offset + len(opening)
		reading := *e
		if !closed || !reading.readFlagsAndText(fields[from:]) {
			continue
		}
		before, to, hasRecipient := cutLastField(before, "] [to:")
		if !hasRecipient {
			continue
		}
		reading.to = bytes.TrimSpace(to)
		*e, head = reading, before
		readings++
	}
	switch readings {
	case 0:
		return nil, errLength
	case 1:
		return head, nil
	}
	return nil, errAmbiguous
}

// readFlagsAndText reads "mclass:coding:mwi:compress:dlr] [msg:LENGTH:TEXT", and reports whether all of it fits.
func (e *entry) readFlagsAndText(rest []byte) bool {
	var flags [5]int
	var ok bool
	for i, end := range []byte("::::]") {
		flags[i], rest, ok = cutNumber(rest, end)
		if !ok {
			return false
		}
	}
	e.coding, e.event = flags[1], flags[4]
	rest, ok = bytes.CutPrefix(rest, []byte(" [msg:"))
	if !ok {
		return false
	}
	e.textSize, e.text, ok = cutNumber(rest, ':')
	if e.inHex() {
		return ok && len(e.text) == 2*e.textSize
	}
	return ok && len(e.text) == e.textSize
}

// readHead reads FID, META and from out of the fields between SVC and to. Older versions of Kannel lack the first two.
func (e *entry) readHead(head []byte) error {
	before, from, hasSender := bytes.Cut(head, []byte(" [from:"))
	if !hasSender {
		return errLayout
	}
	if bytes.Contains(from, []byte(" [from:")) {
		return errAmbiguous
	}
	e.from = bytes.TrimSpace(from)
	_, rest, hasID := bytes.Cut(before, []byte(" [FID:"))
	if bytes.Contains(rest, []byte(" [FID:")) || bytes.Contains(from, []byte(" [FID:")) {
		return errAmbiguous
	}
	if !hasID {
		return nil
	}
	id, meta, hasMore := bytes.Cut(rest, []byte("] ["))
	if !hasMore {
		id = bytes.TrimSuffix(id, []byte("]"))
	}
	e.carrierID, e.meta = bytes.TrimSpace(id), meta
	return nil
}

// cutNumber cuts an integer of up to nine digits, and the byte that must end it.
func cutNumber(text []byte, end byte) (n int, rest []byte, found bool) {
	digits, negative := bytes.CutPrefix(text, []byte("-"))
	count := 0
	for count < len(digits) && count < 9 && isDigit(digits[count]) {
		n = n*10 + int(digits[count]-'0')
		count++
	}
	if count == 0 || count == len(digits) || digits[count] != end {
		return 0, nil, false
	}
	if negative {
		n = -n
	}
	return n, digits[count+1:], true
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }
