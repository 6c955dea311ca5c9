package fault

import "errors"

// ErrOutside means that our own work is done, and that a witness or a time-stamping authority did not do its part.
var ErrOutside = errors.New("the log waits for an outside signature")
