package field

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Interim is the state of a message whose delivery has not ended.
const Interim cdr.FinalState = ""

// States maps a sender's words, as [StateWord] writes them, to a final state or to [Interim].
// A word that ends in * stands for all that start like it.
type States map[string]cdr.FinalState

// Lookup returns what a word means: by its own entry, or else by the longest that ends in *.
func (s States) Lookup(word string) (state cdr.FinalState, known bool) {
	state, known = s[word]
	if known {
		return state, true
	}
	longest := -1
	for entry, meaning := range s {
		start, wild := strings.CutSuffix(entry, "*")
		if wild && len(start) > longest && strings.HasPrefix(word, start) {
			state, longest = meaning, len(start)
		}
	}
	return state, longest >= 0
}

// usualStates holds the words that need no setting.
var usualStates = func() States {
	states := States{
		"DELIVRD": cdr.Delivered, "DELIVERED": cdr.Delivered,
		"UNDELIV": cdr.Undelivered, "UNDELIVERED": cdr.Undelivered, "UNDELIVERABLE": cdr.Undelivered,
		"EXPIRED": cdr.Expired,
		"REJECTD": cdr.Rejected, "REJECTED": cdr.Rejected,
		"FAILED": cdr.Failed, cdr.RawStatDeleted: cdr.Failed,
	}
	for word := range strings.FieldsSeq(`
		ENROUTE ACCEPTD ACCEPTED BUFFRED BUFFERD BUFFERED UNKNOWN SCHEDULED ESMEROK ACK ACKED
		QUEUED ENQUEUED SENT SENDING SUBMITTED PENDING WAITING DISPATCHED PROCESSING INPROGRESS INTRANSIT RETRY RETRYING`) {
		states[word] = Interim
	}
	return states
}()

// UsualState returns what a word means where no setting says.
func UsualState(word string) (state cdr.FinalState, known bool) {
	state, known = usualStates[word]
	return state, known
}

// StateWord returns a sender's word for a state in the form in which it is looked up:
// in upper case, with its digits and letters in their plain forms, and with no marks between its words.
func StateWord(text []byte) string {
	var buffer [24]byte
	folded := Fold(buffer[:0], text)
	if _, usual := usualStates[string(folded)]; usual {
		return string(folded)
	}
	// A final state must not be lost to a stray full stop or NUL.
	word := strings.TrimFunc(table.Plain(string(text)), func(r rune) bool {
		return r != '*' && r != '-' && unicode.IsPunct(r) || !unicode.IsGraphic(r) || unicode.IsSpace(r)
	})
	// The state -1 is not the state 1.
	sign := ""
	if len(word) > 1 && word[0] == '-' && '0' <= word[1] && word[1] <= '9' {
		sign = "-"
	}
	return sign + strings.ToUpper(norm.NFC.String(sameLetters.Replace(word)))
}

// sameLetters drops the marks between words, and gives one form to the letters that Arabic and Persian keyboards type differently.
var sameLetters = strings.NewReplacer(" ", "", "_", "", "-", "", "\u200c", "", "ي", "ی", "ك", "ک")
