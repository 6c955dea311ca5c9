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
	"regexp"
	"strconv"
)

const transitKeySize = 32

var wrappedPattern = regexp.MustCompile(`(?s)^file:v(` + versionDigits + `):(.*)$`)

// fileTransit derives salts from the first key file, and wrapping keys from any
// of them. It looks for later files on each call, as any process may add one.
type fileTransit struct {
	folder Folder
	first  []byte // the secret of the first version
}

func (t fileTransit) hmac(_ context.Context, input string) ([32]byte, error) {
	key, err := derive(t.first, "salt")
	if err != nil {
		return [32]byte{}, err
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(input))
	return [32]byte(mac.Sum(nil)), nil
}

func (t fileTransit) wrap(_ context.Context, scope string, key []byte) (string, error) {
	version, err := t.folder.latestTransit()
	if err != nil {
		return "", err
	}
	aead, err := t.wrapper(scope, version)
	if err != nil {
		return "", err
	}
	sealed := aead.Seal(nil, nil, key, nil)
	return fmt.Sprintf("file:v%d:%s", version, base64.StdEncoding.EncodeToString(sealed)), nil
}

func (t fileTransit) unwrap(_ context.Context, scope, wrapped string) ([]byte, error) {
	version, sealed, ours := parseWrapped(wrapped)
	if !ours {
		return nil, errors.New("it was not wrapped with a key file")
	}
	aead, err := t.wrapper(scope, version)
	if err != nil {
		return nil, err
	}
	return aead.Open(nil, nil, sealed, nil)
}

func parseWrapped(wrapped string) (version int, sealed []byte, ok bool) {
	parts := wrappedPattern.FindStringSubmatch(wrapped)
	if parts == nil {
		return 0, nil, false
	}
	version, _ = strconv.Atoi(parts[1]) // the pattern admits only what fits
	sealed, err := base64.StdEncoding.DecodeString(parts[2])
	return version, sealed, err == nil
}

// rotate moves every scope on, since one file serves them all.
func (t fileTransit) rotate(context.Context, []string) (int, error) {
	latest, err := t.folder.latestTransit()
	if err != nil {
		return 0, err
	}
	return latest + 1, t.folder.createTransit(latest + 1)
}

func (t fileTransit) secret(version int) ([]byte, error) {
	if version == firstVersion {
		return t.first, nil
	}
	return t.folder.transitSecret(version)
}

// wrapper returns the cipher that wraps a scope's data keys under one version of the key.
func (t fileTransit) wrapper(scope string, version int) (cipher.AEAD, error) {
	secret, err := t.secret(version)
	if err != nil {
		return nil, err
	}
	key, err := derive(secret, "wrap "+scope)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func derive(secret []byte, purpose string) ([]byte, error) {
	return hkdf.Key(sha256.New, secret, nil, purpose, transitKeySize)
}
