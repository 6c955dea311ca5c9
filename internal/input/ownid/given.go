package ownid

import (
	"encoding"
	"errors"
)

// ErrZero is the refusal of an id of all zeros.
var ErrZero = errors.New("an id of all zeros names nothing; give a real one")

// ReadGiven refuses an id of all zeros: that stands for an absent one, so as a filter it would match everything.
func ReadGiven(into encoding.TextUnmarshaler, text string) error {
	err := into.UnmarshalText([]byte(text))
	if id, isID := into.(interface{ IsZero() bool }); err == nil && isID && id.IsZero() {
		return ErrZero
	}
	return err
}
