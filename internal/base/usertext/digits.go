package usertext

// IsDigits reports whether text is one or more ASCII digits.
func IsDigits[T string | []byte](text T) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return len(text) > 0
}
