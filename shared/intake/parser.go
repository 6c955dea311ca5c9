package intake

import (
	"crypto/sha256"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// parser reads what an input says by itself. It belongs to one goroutine.
type parser struct {
	config *config.Config
	plan   *dialPlan
	now    cdr.Instant
	json   jsonReader
	// fingerprint makes the id of a message that has only a key. Where ids are stored, it must be the ledger's keyed hash.
	fingerprint func([]byte) cdr.Hash
	// recorded is the fields whose values come from a record, and so need no second judging.
	recorded field.Set

	// The input in hand: its fields, its source if it has one, its operator, and the first thing wrong with it.
	fields   field.Values
	source   *source.Source
	operator *config.Operator
	refusal  *refusal
}

func newParser(cfg *config.Config, now cdr.Instant) *parser {
	unkeyed := func(key []byte) cdr.Hash { return sha256.Sum256(key) }
	return &parser{config: cfg, plan: newDialPlan(cfg.Region), now: now, fingerprint: unkeyed}
}

// parse overwrites r with what is in input.
func (p *parser) parse(input Input, r *receipt) {
	*r = receipt{Input: input}
	switch {
	case len(input.Text) > table.MaxRowSize:
		r.refusal = &refusal{reasonTooLong, fmt.Sprintf("longer than %d KiB; write one receipt on each line", table.MaxRowSize>>10)}
		return
	case input.flaw != "":
		r.refusal = &refusal{reasonUnreadable, input.flaw}
		return
	}
	object := p.json.read(input.Text)
	p.fields, p.refusal = object.fields, object.refusal
	r.suspect = p.json.shape.Suspect()
	if object.kind != "" {
		r.Submission = object.kind == cdr.EventSubmission
	}
	p.readSource()
	p.readOperator(r)
	// The times are read even without an operator, so that refused input is counted in its own hour.
	r.row.EventTime = read(p, field.EventTime, p.parseTime)
	r.submitDate = read(p, field.SubmittedAt, p.parseTime)
	if r.Submission {
		p.readSubmission(r)
	} else {
		p.readReceipt(r)
	}
	r.refusal = p.refusal
}

func (p *parser) readSource() {
	p.source = nil
	if !p.has(field.Source) {
		return
	}
	var known bool
	p.source, known = p.config.Source(string(p.fields[field.Source]))
	if !known {
		p.fail(reasonUnknownSource, field.Source, "it was read by a source that this config file lacks; add that source")
	}
}

// readMessageID returns the id that the input gives its message, or the one that follows from its key.
func (p *parser) readMessageID() cdr.MessageID {
	if !p.has(field.MessageID) {
		return p.idOfKey(p.fields[field.MessageKey])
	}
	id := cdr.MessageID(read(p, field.MessageID, ownid.Parse))
	if id.IsZero() {
		p.fail(reasonInvalidField, field.MessageID, "the nil UUID names no message; give its real id, or leave it out")
	}
	return id
}

// idOfKey returns a UUID of version 8. The rule never changes, or reading an old log again would record it twice.
func (p *parser) idOfKey(key []byte) cdr.MessageID {
	hash := p.fingerprint(append([]byte("message key\x00"), key...))
	id := cdr.MessageID(hash[:16])
	id[6] = id[6]&0x0f | 0x80
	id[8] = id[8]&0x3f | 0x80
	return id
}

func (p *parser) has(f field.Field) bool { return len(p.fields[f]) > 0 }

// fill gives an absent field a value, and reports whether it did.
func (p *parser) fill(f field.Field, value string) bool {
	if p.has(f) || value == "" {
		return false
	}
	p.fields[f] = []byte(value)
	return true
}

func (p *parser) fail(why reason, f field.Field, remedy string) {
	if p.refusal == nil {
		p.refusal = refuse(why, f, remedy)
	}
}

func (p *parser) require(required ...field.Field) {
	for _, f := range required {
		if !p.has(f) {
			p.fail(reasonMissingField, f, "missing; add it")
		}
	}
}

// read returns a field's value, or the zero value if it is absent or wrong.
func read[T any](p *parser, f field.Field, parse func([]byte) (T, error)) (value T) {
	if !p.has(f) {
		return value
	}
	value, err := parse(p.fields[f])
	if err != nil {
		p.fail(reasonInvalidField, f, err.Error())
	}
	return value
}

func readEnum[T ~string](p *parser, f field.Field, values []T) T {
	return read(p, f, func(word []byte) (T, error) { return parseEnum(word, values) })
}

func parseEnum[T ~string](word []byte, values []T) (T, error) {
	for _, value := range values {
		if string(word) == string(value) {
			return value, nil
		}
	}
	return table.OneOf(values...)(string(word))
}
