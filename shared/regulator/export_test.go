package regulator

// DialWithStall is DialSFTP with another stall timeout.
var DialWithStall = dialSFTP

// ErrStalled is the failure of a silent link.
var ErrStalled = errStalled
