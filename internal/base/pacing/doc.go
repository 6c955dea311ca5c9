// Package pacing says when work goes on. [Backoff] spaces out the retries of whatever
// calls a server. A pause lets a function ask a stage to stop where it can resume,
// since cancelling its context would throw away the step in hand.
package pacing
