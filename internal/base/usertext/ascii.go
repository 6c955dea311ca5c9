package usertext

import "unicode/utf8"

// IsASCII reports whether text has only ASCII. Nearly all input has, and can skip the slower work on other scripts.
func IsASCII[T string | []byte](text T) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
