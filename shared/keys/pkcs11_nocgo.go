//go:build !cgo

package keys

import (
	"context"
	"crypto/ed25519"
	"errors"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

var errNoCgo = errors.New("this program was built without cgo, which PKCS#11 needs; build it with CGO_ENABLED=1, or sign with Vault")

// token cannot be opened: only cgo can load a vendor's library.
type token struct{}

func openToken(HSMConfig) (*token, error) { return nil, errNoCgo }

func (*token) close() error { return errNoCgo }

func (*token) generate(context.Context, cdr.KeyID) error { return errNoCgo }

func (*token) publicKey(context.Context, cdr.KeyID) (ed25519.PublicKey, error) { return nil, errNoCgo }

func (*token) sign(context.Context, cdr.KeyID, []byte) ([]byte, error) { return nil, errNoCgo }
