// Package usertext has small helpers for text that came from users. [IsDigits] and [IsASCII] check
// it on the way in. [AppendCSVCell] writes it out so that no spreadsheet runs it as a
// formula. The package imports nothing of ours, so any package may call it.
package usertext
