package keys

import "errors"

// ErrCannotSign means that a signing key could not be used. What needs the
// signature must wait, and try again.
var ErrCannotSign = errors.New("cannot sign")
