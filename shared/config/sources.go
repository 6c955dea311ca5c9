package config

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	maxSources        = 100
	maxColumns        = 200
	maxStates         = 1000
	maxConstantLength = 128
	maxReplyLength    = 1000
)

// sourceNamePattern allows only what is safe in a URL's path. It has no colon, since a colon ends the name of a space of ids.
var sourceNamePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,31}$`)

// Source finds a source by its name.
func (c *Config) Source(name string) (*source.Source, bool) {
	found, known := c.Sources[name]
	return found, known
}

func (c *Config) readSource(name string, f setting) {
	builtIn, isBuiltIn := c.Sources[name]
	if _, err := parseSourceName(name); err != nil {
		f.refuse("%v", err)
		return
	}
	if !isBuiltIn && len(c.Sources) == maxSources {
		f.refuse("more than %d sources; remove some", maxSources)
		return
	}
	s := source.New(name, "")
	f.keys(
		key{"like", into(&s.Like, parseGateway)},
		key{"items", into(&s.Items, parsePath)},
		key{"columns", func(f setting) { readColumns(f, s.Columns) }},
		key{"set", func(f setting) { readConstants(f, s.Constants) }},
		key{"states", func(f setting) { s.States = readStates(f) }},
		key{"zone", func(f setting) {
			s.Zone = new(cdr.Zone)
			into(s.Zone, cdr.LoadZone)(f)
		}},
		key{"idSpace", into(&s.IDSpace, parseSourceName)},
		key{"reply", into(&s.Reply, parseReply)},
	)
	if isBuiltIn {
		if s.Like != "" && s.Like != builtIn.Like {
			f.refuse("built in, so it cannot be like %s; give the source another name", s.Like)
		}
		s.Like = builtIn.Like
	}
	// The gateway's own states and reply apply where the file gives none.
	gateway := source.New(name, s.Like)
	maps.Copy(gateway.States, s.States)
	s.States = gateway.States
	if s.Reply == "" {
		s.Reply = gateway.Reply
	}
	c.Sources[name] = s
}

func readColumns(f setting, columns map[string]field.Field) {
	f.entries(func(theirs string, value setting) {
		switch {
		case strings.TrimSpace(theirs) == "" || len(theirs) > source.MaxPathSize:
			value.refuse("not a column's name; write the sender's, in up to %d bytes, then a colon and our field", source.MaxPathSize)
		case len(columns) == maxColumns:
			value.refuse("more than %d columns; remove some", maxColumns)
		default:
			ours := source.Ignore
			into(&ours, parseColumnsField)(value)
			columns[strings.TrimSpace(theirs)] = ours
		}
	})
}

// idFields tell one message or event from another, so none of them may be a constant.
var idFields = []field.Field{field.MessageID, field.EventID, field.Reference, field.ReceiptedID, field.MessageKey}

func readConstants(f setting, constants map[field.Field]string) {
	f.entries(func(name string, value setting) {
		ours, err := parseField(name)
		_, repeated := constants[ours]
		switch {
		case err != nil:
			value.refuse("%v", err)
		case slices.Contains(idFields, ours):
			value.refuse("one id for every item would make them all one message; map a column to it")
		case repeated:
			value.refuse("the same field as another here; keep one of them")
		default:
			var constant string
			into(&constant, lineOf("a value", maxConstantLength))(value)
			constants[ours] = constant
		}
	})
}

func parseColumnsField(text string) (field.Field, error) {
	if strings.EqualFold(text, "ignore") {
		return source.Ignore, nil
	}
	ours, err := parseField(text)
	if err != nil {
		return 0, fmt.Errorf("%w, or ignore. The sender's name comes first, then ours", err)
	}
	return ours, nil
}

func parseField(text string) (field.Field, error) {
	if spelling, known := field.Lookup([]byte(text)); known && spelling.Field != field.Source {
		return spelling.Field, nil
	}
	var names []string
	for f := range field.Source { // the fields that a sender may give are those before Source
		names = append(names, f.String())
	}
	return 0, fmt.Errorf("not a field; write one of %s", strings.Join(names, ", "))
}

func parseSourceName(text string) (string, error) {
	if !sourceNamePattern.MatchString(text) {
		return "", errors.New("not a name; write 1 to 32 of A-Z, a-z, 0-9, _, . and -, starting with a letter or digit")
	}
	return text, nil
}

func parseGateway(text string) (source.Gateway, error) {
	gateway := source.Gateway(strings.ToLower(text))
	if gateway != source.Kannel && gateway != source.Jasmin {
		return "", errors.New("not a known gateway; write kannel or jasmin")
	}
	return gateway, nil
}

func parsePath(text string) ([]string, error) {
	steps := strings.Split(text, ".")
	if len(text) > source.MaxPathSize || slices.Contains(steps, "") {
		return nil, fmt.Errorf("not a path; write up to %d bytes of names with dots between them, such as data.results", source.MaxPathSize)
	}
	return steps, nil
}

func parseReply(text string) (string, error) {
	if len(text) > maxReplyLength {
		return "", fmt.Errorf("longer than %d bytes; shorten it", maxReplyLength)
	}
	return text, nil
}

// readStates reads a mapping from a sender's words to ours.
func readStates(f setting) field.States {
	states := field.States{}
	f.entries(func(text string, value setting) {
		word := field.StateWord([]byte(text))
		var state cdr.FinalState
		into(&state, parseState)(value)
		earlier, repeated := states[word]
		switch {
		case word == "":
			value.refuse("not a word; write the state as the sender does")
		case repeated && earlier != state:
			value.refuse("the same word as another here, but for its letter case or marks; keep one of them")
		case len(states) == maxStates:
			value.refuse("more than %d states; remove some", maxStates)
		default:
			states[word] = state
		}
	})
	return states
}

func parseState(text string) (cdr.FinalState, error) {
	state, known := field.UsualState(field.StateWord([]byte(text)))
	if !known {
		return "", fmt.Errorf("not a state; write one of %v, or UNKNOWN for one that is not final", cdr.FinalStates())
	}
	return state, nil
}
