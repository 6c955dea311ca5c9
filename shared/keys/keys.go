// Package keys holds what signs rollups and files, and what keeps phone
// numbers secret.
package keys

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// The names of the keys.
const (
	RollupSigner cdr.KeyID = "cdr-rollup-signer-v1"
	ExportSigner cdr.KeyID = "cdr-export-signer-v1"
)

// Signer makes Ed25519 signatures with one key. It is safe for concurrent use.
type Signer struct {
	id     cdr.KeyID
	public ed25519.PublicKey
	sign   func(context.Context, []byte) ([]byte, error)
}

// ID returns the key's name.
func (s *Signer) ID() cdr.KeyID { return s.id }

// Fingerprint returns the SHA-256 of the raw public key.
func (s *Signer) Fingerprint() cdr.Hash { return sha256.Sum256(s.public) }

// Sign returns the 64-byte signature of message.
func (s *Signer) Sign(ctx context.Context, message []byte) ([]byte, error) {
	signature, err := s.sign(ctx, message)
	if err != nil {
		return nil, fmt.Errorf("sign with %s: %w", s.id, err)
	}
	return signature, nil
}
