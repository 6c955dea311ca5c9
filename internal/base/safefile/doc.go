// Package safefile reads and writes files without the usual ways to go wrong. What it
// writes is whole or absent after a crash. Scratch space holds no phone number in clear.
// A file that is read whole has a limit, and storage that fails is not taken for a
// broken file. The adapters, the stages and the programs call it.
package safefile
