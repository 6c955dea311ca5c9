// Package dormant keeps a watchdog asleep until its parent ends. It imports next to nothing, so it is
// initialized early, and a watchdog that is never needed skips the rest of the program's start.
// Only package postgres imports it.
package dormant

import "os"

// Watchdog is the name that a watchdog is run under, with one argument.
const Watchdog = "cdr-watchdog"

// IsWatchdog reports whether this process is one.
func IsWatchdog() bool { return len(os.Args) == 2 && os.Args[0] == Watchdog }

func init() {
	if IsWatchdog() {
		_, _ = os.Stdin.Read(make([]byte, 1)) // nothing is written, so it ends when the parent does
	}
}
