// Package keys holds what signs rollups and files, and what keeps phone
// numbers secret. The keys live in a [Folder], a [Vault] or an [HSM], and no
// call returns a private key. The stages sign with a [Signer] and protect numbers
// with a [Transit]; whoever verifies needs only a folder's public keys.
package keys

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// The names of the signing keys' first versions.
const (
	RollupSigner cdr.KeyID = "cdr-rollup-signer-v1"
	ExportSigner cdr.KeyID = "cdr-export-signer-v1"
	LogSigner    cdr.KeyID = "cdr-log-signer-v1"
)

// ErrCannotSign means that a signing key could not be used. What needs the
// signature must wait, and try again.
var ErrCannotSign = errors.New("cannot sign")

var (
	errNoKey    = errors.New("the key does not exist; run `cdrctl keys`")
	errOtherKey = errors.New("another key now has that name; restore the original")
)

// namePattern is what is safe both as a file's name and in a Vault path.
var namePattern = regexp.MustCompile(`^\w([\w.-]{0,126}\w)?$`)

func checkName(id cdr.KeyID) error {
	if !namePattern.MatchString(string(id)) {
		return fmt.Errorf("%q is not a key's name", id)
	}
	return nil
}

// Signer makes Ed25519 signatures with one key. It is safe for concurrent use.
type Signer struct {
	id     cdr.KeyID
	public ed25519.PublicKey
	sign   func(context.Context, []byte) ([]byte, error)
}

// remoteSigner returns a signer whose key is out of our hands, and whose
// signatures are therefore verified before anyone sees them.
func remoteSigner(id cdr.KeyID, public ed25519.PublicKey, sign func(context.Context, []byte) ([]byte, error)) *Signer {
	signAndVerify := func(ctx context.Context, message []byte) ([]byte, error) {
		signature, err := sign(ctx, message)
		if err != nil {
			return nil, err
		}
		if !ed25519.Verify(public, message, signature) {
			return nil, fmt.Errorf("the signature does not verify: %w", errOtherKey)
		}
		return signature, nil
	}
	return &Signer{id: id, public: public, sign: signAndVerify}
}

// ID returns the key's name.
func (s *Signer) ID() cdr.KeyID { return s.id }

// Public returns the key that verifies the signatures.
func (s *Signer) Public() ed25519.PublicKey { return slices.Clone(s.public) }

// Fingerprint returns the SHA-256 of the raw public key.
func (s *Signer) Fingerprint() cdr.Hash { return sha256.Sum256(s.public) }

// Sign returns the 64-byte signature of message. Its errors match [ErrCannotSign].
func (s *Signer) Sign(ctx context.Context, message []byte) ([]byte, error) {
	signature, err := s.sign(ctx, message)
	if err != nil {
		return nil, fmt.Errorf("%w with %s: %w", ErrCannotSign, s.id, err)
	}
	return signature, nil
}
