// Package safefile reads and writes files with the care that a ledger needs:
//   - [Write] and [Create] make a file that is whole or absent after a crash, and never overwrite one.
//   - [Scratch] is temporary space that holds no phone number in clear.
//   - [ReadWhole] refuses a file that is too large to hold in memory.
//   - [HashingReader] tells storage that fails from a file whose content is wrong.
//
// The stages, the stores of keys and of objects, and the programs call it.
package safefile
