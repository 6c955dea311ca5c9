package config

import (
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const maxStates = 1000

// Source finds a source by its name.
func (c *Config) Source(name string) (*source.Source, bool) {
	found, known := c.Sources[name]
	return found, known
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
