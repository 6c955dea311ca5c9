package tap

import (
	"fmt"
	"io"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// ReadEvent is an event of a batch, or one that a RAP file quotes. It and its
// slices are valid only during the call that receives it.
type ReadEvent struct {
	Tag    int      // the type of event: 12 is ServiceCentreUsage
	Offset int64    // of its first byte in the file
	Charge int64    // what it adds to the file's total charge
	MSISDN []byte   // the charged party's digits, for ServiceCentreUsage only
	Info   [][]byte // its operatorSpecInformation items
	Raw    []byte   // its whole encoding
}

// Item returns the value of the operatorSpecInformation item that starts with key, or nil.
func (e *ReadEvent) Item(key string) []byte {
	for _, item := range e.Info {
		if len(item) >= len(key) && string(item[:len(key)]) == key {
			return item[len(key):]
		}
	}
	return nil
}

// Check reads a TAP 3.11, TAP 3.12 or RAP 1.5 file to its end and checks its
// structure, values, codes and totals. An error names the tag and the offset at
// fault, holds no phone number, and comes with an empty Summary.
//
// If each is not nil it receives every event, and an error from it ends the
// reading. The totals come last, so trust no event until Check has returned.
func Check(r io.Reader, each func(*ReadEvent) error) (Summary, error) {
	c := &checker{in: ber.NewReader(r), each: each, tables: newCodeTables()}
	err := readFile(c.in, func(kind Kind) {
		c.summary = Summary{Kind: kind, Currency: "SDR"}
		c.fields(typeOf(c.in.Tag), c.in.Place)
	})
	if err != nil {
		return Summary{}, err
	}
	return c.summarize(), nil
}

// checker walks a file by the schema. This file checks structure, value.go
// single values, and rules.go what must hold between items.
type checker struct {
	in     *ber.Reader
	each   func(*ReadEvent) error
	handed ReadEvent // a copy, so that each cannot disturb the checking

	// latest is the most recent item with each tag, so that a rule for a group
	// can look at the group's fields once it has ended.
	latest [tagCount]struct{ offset, value int64 }
	wall   wallParser

	tables  codeTables
	event   eventState
	tally   tally
	summary Summary
}

// fail refuses the file, unless the fault is in an event that a RAP file
// quotes: being faulty may be why it was returned.
func (c *checker) fail(at ber.Place, format string, args ...any) {
	if !c.event.quoted {
		c.in.Fail(&ber.Error{Place: at, Err: fmt.Errorf(format, args...)})
	}
}

// has reports whether tag has occurred inside the item that starts at the place at.
func (c *checker) has(at ber.Place, tag ber.Tag) bool { return c.latest[tag].offset > at.Offset }

func (c *checker) value(tag ber.Tag) int64 { return c.latest[tag].value }

// valueIn returns the value of tag inside the item that starts at the place at, or 0 if it has none.
func (c *checker) valueIn(at ber.Place, tag ber.Tag) int64 {
	if !c.has(at, tag) {
		return 0
	}
	return c.value(tag)
}

func (c *checker) placeOf(tag ber.Tag) ber.Place {
	return ber.Place{Tag: tag, Offset: c.latest[tag].offset}
}

// item checks the item that the reader has just found, whose tag is known.
func (c *checker) item() {
	at := c.in.Place
	t := &schema[at.Tag]
	if t.constructed() != c.in.Constructed {
		c.fail(at, "constructed where it should be primitive, or the reverse")
		c.in.Skip()
		return
	}
	if !c.in.Constructed {
		if value, ok := c.primitive(t); ok {
			c.latest[at.Tag].offset, c.latest[at.Tag].value = at.Offset, value
			c.noteValue(at, value)
		}
		return
	}

	c.latest[at.Tag].offset = at.Offset
	if !holdsEvents(at.Tag) {
		c.in.Hold()
	}
	if t.form == formGroup {
		c.fields(t, at)
	} else {
		c.entries(t, at)
	}
	if c.in.Err() == nil {
		c.noteEnd(at)
	}
}

// fields checks a group: its fields in order, and the mandatory ones present.
func (c *checker) fields(t *itemType, at ber.Place) {
	awaited := t.fields // the fields that may still come
	empty := true
	for c.in.Next() {
		tag := c.in.Tag
		if typeOf(tag).form == formUnknown { // the standard lets any group be extended
			c.summary.UnknownItems++
			c.in.Skip()
			continue
		}
		i := 0
		for i < len(awaited) && awaited[i].tag() != tag {
			i++
		}
		if i < len(awaited) {
			c.requireOptional(at, awaited[:i])
			awaited = awaited[i+1:]
		} else {
			c.fail(c.in.Place, "repeated, out of order or out of place in %s", t.name)
			// A quoted event is read on after a fault, and a field that is only misplaced still counts.
			if t.index(tag) < 0 {
				c.in.Skip()
				continue
			}
		}
		empty = false
		c.member(at.Tag)
	}
	c.requireOptional(at, awaited)
	if empty {
		c.fail(at, "the group is empty")
	}
}

// requireOptional fails if any of the fields that a group leaves out is mandatory.
func (c *checker) requireOptional(at ber.Place, absent []field) {
	for _, f := range absent {
		if f.mandatory() {
			c.fail(at, "%s (tag %d) is missing or out of order", typeOf(f.tag()).name, f.tag())
		}
	}
}

// entries checks a list or a choice.
func (c *checker) entries(t *itemType, at ber.Place) {
	count := 0
	for ; c.in.Next(); count++ {
		switch {
		case t.index(c.in.Tag) >= 0:
			c.member(at.Tag)
		case holdsEvents(at.Tag):
			c.fail(c.in.Place, "%w", errUnknownEvent)
		default:
			c.fail(c.in.Place, "out of place in %s", t.name)
			c.in.Skip()
		}
	}
	if count == 0 {
		c.fail(at, "the list or choice is empty")
	} else if count > 1 && t.form == formChoice {
		c.fail(at, "the choice holds more than one item")
	}
}

// member checks an item in the way that its parent calls for.
func (c *checker) member(parent ber.Tag) {
	switch {
	case parent == tagEvents:
		c.tally.count(c.in.Tag)
		c.readEvent(false)
	case parent < firstRAPTag:
		c.item()
	case parent == tagSevereReturn && schema[tagEvents].index(c.in.Tag) >= 0:
		c.readEvent(true)
	case c.in.Tag < firstRAPTag && c.in.Constructed:
		c.in.Skip() // the faulty part of a TAP file, which a fatal return quotes
	default:
		c.item()
	}
}
