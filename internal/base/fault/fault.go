// Package fault marks the errors that lie in what was asked, and that no retry
// mends. Their text may be shown to whoever asked. The stages and the store mark
// them; the API and cdrctl read the mark to choose their answer.
package fault

import (
	"errors"
	"fmt"
)

// Kind is what is wrong with a request.
type Kind int

// The kinds. None stands for any other error.
const (
	None Kind = iota
	Invalid
	NotFound
	Conflict // the request does not fit the present state, though it may fit an earlier or later one
	Forbidden
)

type markedError struct {
	error
	kind Kind
}

func (m markedError) Unwrap() error { return m.error }

// Errorf returns an error of this kind.
func (k Kind) Errorf(format string, args ...any) error { return k.Mark(fmt.Errorf(format, args...)) }

// Mark gives err this kind. It returns nil if err is nil.
func (k Kind) Mark(err error) error {
	if err == nil {
		return nil
	}
	return markedError{err, k}
}

// KindOf returns the kind of err.
func KindOf(err error) Kind {
	marked, _ := errors.AsType[markedError](err)
	return marked.kind
}
