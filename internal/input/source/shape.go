package source

import "github.com/ghasi-sms/cdr-mediation/internal/input/field"

// A sender has few names, so each is judged once. This bounds the memory for one that has many.
const maxCachedNames = 1000

// Shape is which members an item has, whatever their values. The zero value is
// ready. It is meant to be used again for each item, by one goroutine.
type Shape struct {
	// Named are the fields for which the item has a member, even a blank one.
	Named field.Set

	unread []*unreadName
	names  map[string]*unreadName
	walker *walker
}

// unreadName is the name of a column that sets no field.
type unreadName struct {
	text string
	// like is the field that it looks like, if suspect is set.
	like    field.Field
	suspect bool
	listed  bool // in a survey
}

// Reset starts on another item.
func (s *Shape) Reset() {
	s.Named = 0
	s.unread = s.unread[:0]
}

// NoteUnread notes a member that sets no field, and the members inside its JSON value.
func (s *Shape) NoteUnread(name, value []byte) {
	s.note(name, value[0])
	if value[0] != '{' && value[0] != '[' {
		return
	}
	if s.walker == nil {
		s.walker = new(walker)
	}
	// The caller has found the value to be valid JSON.
	_ = s.walker.walk(name, value, func(path, inner []byte) { s.note(path, inner[0]) })
}

// note takes a member whose JSON value starts with the byte kind. An object is
// known by its members, and so is a list unless its own name is suspect.
func (s *Shape) note(path []byte, kind byte) {
	if kind == '{' || len(path) == 0 || len(path) > MaxPathSize {
		return
	}
	name, cached := s.names[string(path)]
	if !cached {
		name = &unreadName{text: string(path)}
		name.like, name.suspect = resembled(name.text, priceSetters)
		if s.names == nil {
			s.names = map[string]*unreadName{}
		}
		if len(s.names) < maxCachedNames {
			s.names[name.text] = name
		}
	}
	if kind != '[' || name.suspect {
		s.unread = append(s.unread, name)
	}
}

// Suspect reports whether an unread member looks like a field that sets the price, and that the item lacks.
func (s *Shape) Suspect() bool { return s.nearMiss() != nil }

func (s *Shape) nearMiss() *unreadName {
	for _, name := range s.unread {
		if name.suspect && !s.Named.Has(name.like) {
			return name
		}
	}
	return nil
}
