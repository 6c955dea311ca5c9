package keys

import (
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
)

// readKey reads an Ed25519 key from a PEM block of the given kind.
func readKey[Key ed25519.PrivateKey | ed25519.PublicKey](path, kind string, parse func([]byte) (any, error)) (Key, error) {
	der, err := readPEM(path, kind)
	if err != nil {
		return nil, err
	}
	parsed, err := parse(der)
	key, ok := parsed.(Key)
	if err != nil || !ok {
		return nil, fmt.Errorf("%s: not an Ed25519 key; restore it from a backup", path)
	}
	return key, nil
}

const maxSecretFile = 64 << 10

func readPEM(path, kind string) ([]byte, error) {
	text, err := safefile.ReadWhole(path, maxSecretFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w; restore it from a backup", path, fs.ErrNotExist)
	}
	if err != nil {
		return nil, err
	}
	block, _ := pem.Decode(text)
	if block == nil || block.Type != kind {
		return nil, fmt.Errorf("%s: holds no %s; restore it from a backup", path, kind)
	}
	return block.Bytes, nil
}

// createPEM writes a key file. One that is there already is kept, and is no error.
func createPEM(path, kind string, content []byte) error {
	return safefile.Create(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}))
}
