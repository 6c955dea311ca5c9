package keys

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
)

const (
	transitKeySize = 32
	wrappedPrefix  = "file:v1:"
)

// Transit derives salts and wraps data keys with secrets that it never gives
// out. It is safe for concurrent use. Callers cache its answers.
type Transit struct{ secret []byte }

// HMAC returns the HMAC-SHA256 of input under the salt key. That key is pinned:
// the same input gives the same answer for the ledger's life.
func (t *Transit) HMAC(_ context.Context, input string) ([32]byte, error) {
	key, err := t.derive("salt")
	if err != nil {
		return [32]byte{}, err
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(input))
	return [32]byte(mac.Sum(nil)), nil
}

// Wrap encrypts a data key under the key of the given scope.
func (t *Transit) Wrap(_ context.Context, scope string, key []byte) (string, error) {
	aead, err := t.wrapper(scope)
	if err != nil {
		return "", err
	}
	return wrappedPrefix + base64.StdEncoding.EncodeToString(aead.Seal(nil, nil, key, nil)), nil
}

// Unwrap undoes [Transit.Wrap].
func (t *Transit) Unwrap(_ context.Context, scope, wrapped string) ([]byte, error) {
	aead, err := t.wrapper(scope)
	if err != nil {
		return nil, err
	}
	encoded, ours := strings.CutPrefix(wrapped, wrappedPrefix)
	sealed, err := base64.StdEncoding.DecodeString(encoded)
	if !ours || err != nil {
		return nil, errors.New("the data key was not wrapped with a key file")
	}
	key, err := aead.Open(nil, nil, sealed, nil)
	if err != nil {
		return nil, fmt.Errorf("unwrap a data key of %s: %w", scope, err)
	}
	return key, nil
}

func (t *Transit) wrapper(scope string) (cipher.AEAD, error) {
	key, err := t.derive("wrap " + scope)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (t *Transit) derive(purpose string) ([]byte, error) {
	return hkdf.Key(sha256.New, t.secret, nil, purpose, transitKeySize)
}
