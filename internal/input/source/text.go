package source

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/smpp"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

// This file keeps a message's text out of what is stored.

// withoutText cuts a receipt's text down to its id, dates, state and error.
// A short_message that is no receipt is a message's own text, so nothing is left of it.
func withoutText(f field.Field, value []byte) []byte {
	if len(value) == 0 || f != field.ReceiptText && f != field.ShortMessage {
		return value
	}
	parse := smpp.Parse
	if f == field.ShortMessage {
		parse = smpp.ParseShortMessage
	}
	r := parse(string(value))
	if f == field.ShortMessage && !isReceipt(r) {
		return nil
	}
	cut := appendKey(nil, "id", r.ID)
	cut = appendKey(cut, "submit date", dateIn(r.SubmitDate))
	cut = appendKey(cut, "done date", dateIn(r.DoneDate))
	cut = appendKey(cut, "stat", r.State)
	return appendKey(cut, "err", r.Error)
}

func isReceipt(r smpp.Receipt) bool {
	_, usual := field.UsualState(field.StateWord([]byte(r.State)))
	dated := strings.ContainsAny(table.Plain(r.SubmitDate+r.DoneDate), "0123456789")
	return usual || r.ID != "" && (dated || r.State != "" && r.Error != "")
}

// dateIn bounds a date, which runs up to the next key and so could take in whatever follows it.
func dateIn(value string) string {
	const most = 64
	return value[:min(len(value), most)]
}

func appendKey(text []byte, key, value string) []byte {
	if value == "" {
		return text
	}
	if len(text) > 0 {
		text = append(text, ' ')
	}
	return append(text, key+":"+value...)
}

// digestOf stands for a line that cannot be read, since no one can tell where the text is in it. Its file still has it.
func digestOf(line []byte) []byte {
	return fmt.Appendf(nil, "<%d bytes, SHA-256 %x; not kept, as they may hold a message's text>", len(line), sha256.Sum256(line))
}

const (
	// unreadMember holds a callback's members that set no field.
	unreadMember  = "cdrUnread"
	maxUnreadSize = 16 << 10
)

var (
	// These match folded names.
	privateName = anyOf(`.*(?:TEXT|TXT|BODY|CONTENT|MESSAGE|MSG|TOKEN|PASSWORD|SECRET|APIKEY)S?`, `SMS|UD|USERDATA|PAYLOAD`)
	reportName  = anyOf(`(?:STATUS|STATE|ERROR)(?:TEXT|MESSAGE|MSG)`)
	// textKey matches the end of a receipt's text, where the message's own begins.
	textKey = regexp.MustCompile(`(?is)\bte?xt\s*[:=].*`)
	// textMember matches a message's text in what may be JSON or a form. The groups are what comes before it.
	textMember = regexp.MustCompile(`(?i)("\w*(?:te?xt|body|content|message|msg)"\s*:\s*")(?:[^"\\]|\\.)*|(\b\w*(?:te?xt|body|content|message|msg|token)=)[^&]*|(\bte?xt\s*:)[^"\n]*`)
)

// noteUnread takes a member that sets no field. Its JSON value starts with the byte kind.
func (m *mapper) noteUnread(c column, path, value []byte, kind byte) {
	m.shape.note(path, kind)
	if !m.keepsUnread || c.private || kind == '{' || kind == '[' || kind == 'n' {
		return
	}
	if bytes.ContainsAny(value, "xX") { // few values have one, and the pattern is slow
		value = textKey.ReplaceAll(value, nil)
	}
	quoted := table.AppendString(nil, string(value))
	if len(m.unread)+len(path)+len(quoted) > maxUnreadSize {
		return
	}
	if len(m.unread) == 0 {
		m.unread = append(m.unread, "{}"...)
	}
	m.unread = withMember(m.unread, string(path), quoted)
}

// isPrivate reports whether a member's name says that it holds a message's text or a secret.
func isPrivate(path string) bool {
	steps := strings.Split(path, ".")
	for len(steps) > 1 && usertext.IsDigits(steps[len(steps)-1]) {
		steps = steps[:len(steps)-1]
	}
	name := fold(steps[len(steps)-1])
	return privateName.MatchString(name) && !reportName.MatchString(name)
}

// withoutTextMembers returns what is kept of a callback that cannot be read: all but what is marked as a message's text.
func withoutTextMembers(body []byte) []byte { return textMember.ReplaceAll(body, []byte("$1$2$3")) }
