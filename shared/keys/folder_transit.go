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
	"strings"
)

const (
	transitKeySize = 32
	wrappedPrefix  = "file:v1:"
)

// fileTransit derives every key from the one secret in a key file.
type fileTransit struct{ secret []byte }

func (t fileTransit) hmac(_ context.Context, input string) ([32]byte, error) {
	key, err := t.derive("salt")
	if err != nil {
		return [32]byte{}, err
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(input))
	return [32]byte(mac.Sum(nil)), nil
}

func (t fileTransit) wrap(_ context.Context, scope string, key []byte) (string, error) {
	aead, err := t.wrapper(scope)
	if err != nil {
		return "", err
	}
	return wrappedPrefix + base64.StdEncoding.EncodeToString(aead.Seal(nil, nil, key, nil)), nil
}

func (t fileTransit) unwrap(_ context.Context, scope, wrapped string) ([]byte, error) {
	aead, err := t.wrapper(scope)
	if err != nil {
		return nil, err
	}
	encoded, ours := strings.CutPrefix(wrapped, wrappedPrefix)
	sealed, err := base64.StdEncoding.DecodeString(encoded)
	if !ours || err != nil {
		return nil, errors.New("it was not wrapped with a key file")
	}
	return aead.Open(nil, nil, sealed, nil)
}

func (t fileTransit) wrapper(scope string) (cipher.AEAD, error) {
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

func (t fileTransit) derive(purpose string) ([]byte, error) {
	return hkdf.Key(sha256.New, t.secret, nil, purpose, transitKeySize)
}
