package cdr

import (
	"encoding/hex"
	"errors"
)

// Hash is a SHA-256 digest, written in lower-case hex.
type Hash [32]byte

// IsZero reports whether the hash is 32 zero bytes.
func (h Hash) IsZero() bool { return h == Hash{} }

// Append appends the hash's text to b.
func (h Hash) Append(b []byte) []byte {
	for i := 0; i < len(h); i += 4 {
		b = appendHex4(b, h[i:])
	}
	return b
}

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (h Hash) MarshalText() ([]byte, error) { return h.Append(nil), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hash) UnmarshalText(text []byte) error {
	raw, err := hex.AppendDecode(make([]byte, 0, len(h)), text)
	if err != nil || len(raw) != len(h) {
		return errors.New("not a hash; write 64 hex digits")
	}
	*h = Hash(raw)
	return nil
}
