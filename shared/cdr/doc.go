// Package cdr holds the values of the domain: ids, money, hours, records,
// rollups and exports. It does no I/O. Every stage uses it, and so does any
// outside program that reads records.
//
// The text form of each value is part of a stored format, and never changes.
// Where a value is optional, its zero value means absent.
package cdr
