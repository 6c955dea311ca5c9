// Package pacing decides when work waits and when it stops.
//
// Whatever retries a server or a process spaces out its attempts with a [Backoff].
//
// A program that is running out of time asks for a pause with [PauseWhen], and the
// stages look for it with [PauseBefore]. A stage then stops between two steps, where it
// can resume. Cancelling its context would throw away the step in hand.
package pacing
