package keys

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// HSMConfig says how to reach a PKCS#11 token.
type HSMConfig struct {
	Module     string // the path of the vendor's library
	TokenLabel string
	PIN        string // the user's
}

// HSM keeps signing keys in a PKCS#11 token. It is safe for concurrent use, and
// reconnects when the token has been away.
type HSM struct {
	token *token
	seen  sync.Map // cdr.KeyID to the ed25519.PublicKey first found under it
}

// OpenHSM logs in to the token. A PIN that the token refuses is not offered to
// it again by this process.
func OpenHSM(cfg HSMConfig) (*HSM, error) {
	if cfg.Module == "" || cfg.TokenLabel == "" || cfg.PIN == "" {
		return nil, errors.New("the HSM needs a module, a token label and a PIN")
	}
	token, err := openToken(cfg)
	if err != nil {
		return nil, fmt.Errorf("open the HSM: %w", err)
	}
	return &HSM{token: token}, nil
}

// Close ends the session. The HSM's signers fail from then on.
func (h *HSM) Close() error { return h.token.close() }

// GenerateSigner makes a signing key that cannot leave the token, unless it exists.
func (h *HSM) GenerateSigner(ctx context.Context, id cdr.KeyID) error {
	// A stale session may find no key though one exists. Signer looks again in a new
	// session before it says so, which makes it the safe way to ask.
	if _, err := h.Signer(ctx, id); !errors.Is(err, errNoKey) {
		return err
	}
	if err := h.token.generate(ctx, id); err != nil {
		return fmt.Errorf("generate %s in the HSM: %w", id, err)
	}
	_, err := h.Signer(ctx, id)
	if errors.Is(err, errNoKey) {
		return fmt.Errorf("%s in the HSM: half of the pair is missing; restore it", id)
	}
	return err
}

// Signer returns the signer with the given key.
func (h *HSM) Signer(ctx context.Context, id cdr.KeyID) (*Signer, error) {
	if err := checkName(id); err != nil {
		return nil, err
	}
	public, err := h.token.publicKey(ctx, id)
	if err != nil {
		return nil, fmt.Errorf("%s in the HSM: %w", id, err)
	}
	first, _ := h.seen.LoadOrStore(id, public)
	if !public.Equal(first) {
		return nil, fmt.Errorf("%s in the HSM: %w", id, errOtherKey)
	}
	return remoteSigner(id, public, func(ctx context.Context, message []byte) ([]byte, error) {
		return h.token.sign(ctx, id, bytes.Clone(message)) // a hung call outlives its caller
	}), nil
}
