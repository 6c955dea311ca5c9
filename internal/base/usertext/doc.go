// Package usertext judges and writes text that users gave: it tells digits from other
// text, and keeps a spreadsheet from running a CSV cell. Any package may call it.
package usertext
