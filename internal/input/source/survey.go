package source

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/kannel"
)

// maxListed is how many columns a message names.
const maxListed = 40

// Survey is what a file, or a stretch of one, was seen to hold. The zero value has seen nothing.
type Survey struct {
	readable, unreadable bool // whether any item was so
	recognised           bool // whether any item had all that is needed
	ownKind              bool // whether any was a submission, or had a state
	kannelLine           bool // whether an unreadable line was one of Kannel's

	named    field.Set
	list     string   // the name of a list of objects that an unreadable line starts
	ignored  []string // up to one more than maxListed
	nearMiss *nearMiss
}

// nearMiss is the first column that looks like a missing field that sets the price.
type nearMiss struct {
	sheet  string
	line   int64
	column *unreadName
	// besideList is set if it is a member of the document, and not of an item.
	besideList bool
}

// Add notes an item. All items of one survey must come through the same shape.
func (s *Survey) Add(line int64, shape *Shape, submission bool) {
	s.readable = true
	s.named |= shape.Named
	s.recognised = s.recognised || len(lacking(shape.Named, submission)) == 0
	s.ownKind = s.ownKind || submission || shape.Named.Has(needState.anyOf...)
	s.listUnread(shape)
	if column := shape.nearMiss(); column != nil && s.nearMiss == nil {
		s.nearMiss = &nearMiss{line: line, column: column}
	}
}

// listStart matches a document that is too long for a line, or goes on below it, up to its list.
var listStart = regexp.MustCompile(`^(?:<[^>]*> )?\{[^{\[]*"(\w+)"\s*:\s*\[\s*(?:\{|$)`)

// AddUnreadable notes a line that is no item.
func (s *Survey) AddUnreadable(text []byte) {
	if !s.unreadable {
		if start := listStart.FindSubmatch(text); start != nil {
			s.list = string(start[1])
		}
	}
	s.unreadable = true
	s.kannelLine = s.kannelLine || !s.readable && kannel.IsLogLine(bytes.TrimSpace(text))
}

func (s *Survey) listUnread(shape *Shape) {
	for _, name := range shape.unread {
		if !name.listed {
			name.listed = true
			s.addIgnored(name.text)
		}
	}
}

func (s *Survey) addIgnored(name string) {
	if len(s.ignored) <= maxListed && !slices.Contains(s.ignored, name) {
		s.ignored = append(s.ignored, name)
	}
}

// Merge adds the survey of a later stretch of the same file.
func (s *Survey) Merge(later *Survey) {
	s.readable = s.readable || later.readable
	s.unreadable = s.unreadable || later.unreadable
	s.recognised = s.recognised || later.recognised
	s.ownKind = s.ownKind || later.ownKind
	s.kannelLine = s.kannelLine || later.kannelLine
	s.named |= later.named
	s.list = cmp.Or(s.list, later.list)
	for _, name := range later.ignored {
		s.addIgnored(name)
	}
	if s.nearMiss == nil {
		s.nearMiss = later.nearMiss
	}
}

// isForeign reports whether the file seems to be in someone else's terms. One in
// our own terms that lacks a field is not: its items go to quarantine, where they can be mended.
func (s *Survey) isForeign() bool {
	if s.recognised || !s.readable && !s.unreadable {
		return false
	}
	return len(s.ignored) > 0 || !s.ownKind
}

// need is something that every item must give, by any of some fields.
type need struct {
	anyOf []field.Field // the most usual first
	words string
}

var (
	needMessage = need{[]field.Field{field.MessageID, field.MessageKey}, "messageId"}
	needTo      = need{[]field.Field{field.To}, "to"}
	needID      = need{
		[]field.Field{field.MessageID, field.MessageKey, field.Reference, field.ReceiptText, field.ShortMessage, field.ReceiptedID},
		"an id (messageId, messageReference or receiptText)",
	}
	needState = need{
		[]field.Field{field.FinalState, field.ReceiptText, field.ShortMessage, field.MessageState},
		"a state (finalState or receiptText)",
	}
	needTime = need{
		[]field.Field{field.EventTime, field.ReceiptText, field.ShortMessage, field.Arrival},
		"with messageId, a time (eventTimestamp or receiptText)",
	}
	needOperator = need{
		[]field.Field{field.OperatorID, field.SMSCID, field.Network, field.To},
		"without messageId, the operator (operatorId, smscId, mccMnc or to)",
	}
)

// lacking returns the needs that the named fields do not meet.
func lacking(named field.Set, submission bool) []need {
	if named.Has(field.MCC) && named.Has(field.MNC) {
		named = named.With(field.Network)
	}
	needs := []need{needID, needState, needOperator}
	switch {
	case submission:
		needs = []need{needMessage, needTo}
	case named.Has(needMessage.anyOf...):
		needs = []need{needState, needTime}
	}
	return slices.DeleteFunc(needs, func(n need) bool { return named.Has(n.anyOf...) })
}
