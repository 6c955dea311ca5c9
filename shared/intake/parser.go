package intake

import (
	"encoding"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// parser reads input. It belongs to one goroutine.
type parser struct {
	config *config.Config
	plan   dialPlan
	now    cdr.Instant
	json   jsonReader

	// The input in hand: its fields, its operator, and the first thing wrong with it.
	fields   field.Values
	operator *config.Operator
	refusal  *refusal
}

func newParser(cfg *config.Config, now cdr.Instant) *parser {
	return &parser{config: cfg, plan: newDialPlan(cfg.Region), now: now}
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
	p.readOrigin(&r.row)
	if r.Submission {
		p.readSubmission(r)
	} else {
		p.readReceipt(r)
	}
	r.refusal = p.refusal
}

// readOrigin reads the operator and the times. It goes on without an operator,
// so that even then the input is counted in its own hour.
func (p *parser) readOrigin(row *cdr.Row) {
	p.require(field.OperatorID)
	var known bool
	if p.operator, known = p.config.Operator(string(p.fields[field.OperatorID])); !known {
		p.operator, known = p.config.Operator(spaceless.Replace(table.Plain(string(p.fields[field.OperatorID]))))
	}
	if !known {
		p.operator = &config.Operator{Zone: p.config.Zone}
		p.fail(reasonUnknownOperator, field.OperatorID, "not a registered code or alias; correct it, or add the operator to the config file")
	}
	row.Operator, row.RecordingEntity = p.operator.ID, p.operator.RecordingEntity
	row.EventTime, row.SubmittedAt = read(p, field.EventTime, p.parseTime), read(p, field.SubmittedAt, p.parseTime)
}

var spaceless = strings.NewReplacer(" ", "_", "-", "_")

// parseTime takes a time without an offset to be in the operator's zone.
func (p *parser) parseTime(text []byte) (cdr.Instant, error) {
	var t time.Time
	if err := t.UnmarshalText(text); err != nil {
		if t, err = table.DateOrder(p.config.Files.DateOrder).Time(string(text), p.operator.Zone.Location()); err != nil {
			return 0, err
		}
	}
	if t.UnixMilli() <= 0 || t.Year() > 9000 {
		return 0, errors.New("not between the years 1970 and 9000; check the sender's clock")
	}
	return cdr.InstantOf(t), nil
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

// readInto reads an id, which is a UUID or the sender's own text.
func (p *parser) readInto(f field.Field, into encoding.TextUnmarshaler) {
	if !p.has(f) || into.UnmarshalText(p.fields[f]) == nil {
		return
	}
	derived := cdr.MessageID(read(p, f, ownid.Parse))
	_ = into.UnmarshalText(derived.Append(nil)) // a UUID's own text is always read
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
	return read(p, f, func(word []byte) (T, error) {
		for _, value := range values {
			if string(word) == string(value) {
				return value, nil
			}
		}
		return table.OneOf(values...)(string(word))
	})
}
