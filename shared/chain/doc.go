// Package chain computes the ledger's hashes, format 1, and the proofs that
// rest on them. It does no I/O. The bytes it produces are stored for years:
// they never change. docs/formats.md specifies them.
//
// Package store appends rows with a [Head]. Sealing, verification and the archive
// recompute what it computed, and an outside program can do the same.
package chain
