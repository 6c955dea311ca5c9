package source

import (
	"bytes"
	"encoding/base64"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// mapper turns one item at a time into our fields. It belongs to one goroutine.
//
// For each item the caller calls start, then gives it the members, then calls finish.
type mapper struct {
	source  *Source
	columns *columns
	walker  walker
	// keepsUnread is set for a callback, which cannot be read again.
	keepsUnread bool

	// The item in hand.
	submission bool
	shape      Shape
	slots      [slotCount]slot
	unread     []byte // members of a JSON object
	event      cloudEvent

	text []byte
}

// slot is the value of one field so far.
type slot struct {
	value []byte
	claim claim
	rank  int
	// fault is a JSON value for intake to refuse: one that differs from the first, or is an object or a list.
	fault []byte
}

func newMapper(s *Source, ignored []string) *mapper {
	return &mapper{source: s, columns: newColumns(s, ignored)}
}

func (m *mapper) start(submission bool) {
	m.submission = submission
	m.shape.Reset()
	m.slots = [slotCount]slot{}
	m.unread = m.unread[:0]
}

// cell takes a member whose value is text. The value must not change before finish.
func (m *mapper) cell(name, value []byte) {
	switch c := m.columns.find(name); {
	case c.claim == unclaimed:
		m.noteUnread(c, name, value, '"')
	case c.field != Ignore:
		m.set(c, value)
	}
}

// member takes a member whose value is JSON.
func (m *mapper) member(path, raw []byte) {
	m.event.note(path, raw)
	c, kind := m.columns.find(path), raw[0]
	nested := kind == '{' || kind == '['
	var value []byte
	switch {
	case kind == '"':
		value = unquote(raw)
	case kind != 'n' && !nested:
		value = raw
	}
	switch {
	case c.field == Ignore, c.parent && len(value) == 0:
	case c.claim == unclaimed:
		m.noteUnread(c, path, value, kind)
	case nested, c.claim == byOwnName && (kind == 't' || kind == 'f'):
		m.set(c, nil)
		if s := &m.slots[c.field]; s.claim == c.claim && c.field != field.ShortMessage {
			s.fault = raw
		}
	default:
		m.set(c, value)
	}
}

// set gives a field a column's value, unless a stronger column has claimed it.
func (m *mapper) set(c column, value []byte) {
	m.shape.Named = m.shape.Named.With(c.field)
	if c.field != field.NetworkError { // which may be three raw bytes
		value = bytes.TrimSpace(value)
	}
	if m.source.Like == Jasmin && len(value) > 0 {
		value = jasminValue(value, c.claim)
	}
	s := &m.slots[c.field]
	if c.claim > s.claim {
		*s = slot{claim: c.claim}
	}
	switch {
	case c.claim < s.claim, c.rank < s.rank, len(value) == 0:
	case len(s.value) == 0 || c.rank > s.rank:
		s.value, s.rank = value, c.rank
	case !bytes.Equal(value, s.value):
		s.fault = table.AppendString(nil, string(withoutText(c.field, value)))
	}
}

// fill gives a field a value if the item has none.
func (m *mapper) fill(f field.Field, value []byte) {
	if s := &m.slots[f]; len(s.value) == 0 && len(value) > 0 {
		s.value = value
		m.shape.Named = m.shape.Named.With(f)
	}
}

// object takes the members of a JSON object, or of the data of a CloudEvent of ours.
func (m *mapper) object(text []byte) error {
	if jsontext.Value(text).Kind() != '{' {
		return errNotObject
	}
	m.event = cloudEvent{}
	if err := m.walker.walk(nil, text, m.member); err != nil {
		return err
	}
	if !m.event.versioned || m.event.kind != cdr.EventReceipt && m.event.kind != cdr.EventSubmission {
		return nil
	}
	m.start(m.event.kind == cdr.EventSubmission)
	if m.event.encoded == nil {
		return m.walker.walk(nil, text, func(path, raw []byte) {
			if inner, isData := bytes.CutPrefix(path, []byte("data.")); isData {
				m.member(inner, raw)
			}
		})
	}
	data, err := base64.StdEncoding.AppendDecode(nil, m.event.encoded)
	if err != nil || jsontext.Value(data).Kind() != '{' {
		return errNotObject
	}
	return m.walker.walk(nil, data, m.member)
}

// cloudEvent is the attributes by which an object is known as one.
type cloudEvent struct {
	versioned bool
	kind      cdr.EventType
	encoded   []byte
}

func (e *cloudEvent) note(path, raw []byte) {
	if raw[0] != '"' {
		return
	}
	switch string(path) {
	case "specversion":
		e.versioned = true
	case "type":
		e.kind = cdr.EventType(unquote(raw))
	case "data_base64":
		e.encoded = unquote(raw)
	}
}

// complete adds what the source says of every item.
func (m *mapper) complete() {
	if m.source.Like == Jasmin {
		m.finishJasmin()
	}
	for f, constant := range m.source.Constants {
		m.fill(f, []byte(constant))
	}
}

// finish returns the JSON of a completed item.
func (m *mapper) finish() []byte {
	var values field.Values
	for f := range field.Count {
		values[f] = m.slots[f].value
	}
	if m.source.Name != "" {
		values[field.Source] = []byte(m.source.Name)
		for _, f := range [...]field.Field{field.ReceiptText, field.ShortMessage} {
			values[f] = withoutText(f, values[f])
		}
	}
	if space := m.source.IDSpace; space != "" {
		values[field.MessageID] = inSpace(space, values[field.MessageID])
		values[field.EventID] = inSpace(space, values[field.EventID])
		if len(values[field.MessageKey]) > 0 {
			values[field.MessageKey] = append([]byte(space+":"), values[field.MessageKey]...)
		}
	}
	m.text = values.AppendJSON(m.text[:0])
	for f := range field.Count {
		if fault := m.slots[f].fault; fault != nil && f != field.Source {
			m.text = withMember(m.text, f.String(), fault)
		}
	}
	if len(m.unread) > 0 {
		m.text = withMember(m.text, unreadMember, m.unread)
	}
	return bytes.Clone(m.text)
}

// withMember adds a member to the text of a JSON object.
func withMember(object []byte, name string, value []byte) []byte {
	object = object[:len(object)-1]
	if len(object) > len("{") {
		object = append(object, ',')
	}
	object = append(table.AppendString(object, name), ':')
	return append(append(object, value...), '}')
}

// inSpace leaves a UUID alone, and what intake would refuse: with the space before it, a damaged id would pass.
func inSpace(space string, id []byte) []byte {
	if len(id) == 0 {
		return id
	}
	_, own, err := ownid.Read(string(id))
	if err != nil || own == "" {
		return id
	}
	return []byte(space + ":" + own)
}
