package keys

import (
	"context"
	"fmt"
)

// Unattributed is the scope of input that names no operator. Every other scope
// is an operator's code, which is in upper case.
const Unattributed = "unattributed"

// Transit derives salts and wraps data keys with secrets that it never gives
// out. It is safe for concurrent use. Callers cache its answers.
type Transit struct{ backend transitBackend }

// transitBackend holds the secrets. It is safe for concurrent use, and its
// errors quote neither its input nor a key.
type transitBackend interface {
	hmac(ctx context.Context, input string) ([32]byte, error)
	wrap(ctx context.Context, scope string, key []byte) (string, error)
	unwrap(ctx context.Context, scope, wrapped string) ([]byte, error)
	rotate(ctx context.Context, scopes []string) (int, error)
}

// HMAC returns the HMAC-SHA256 of input under the salt key. That key is pinned:
// the same input gives the same answer for the ledger's life.
func (t *Transit) HMAC(ctx context.Context, input string) ([32]byte, error) {
	mac, err := t.backend.hmac(ctx, input)
	if err != nil {
		return [32]byte{}, fmt.Errorf("derive a salt: %w", err)
	}
	return mac, nil
}

// Wrap encrypts a data key under the key of the given scope.
func (t *Transit) Wrap(ctx context.Context, scope string, key []byte) (string, error) {
	wrapped, err := t.backend.wrap(ctx, scope, key)
	if err != nil {
		return "", fmt.Errorf("wrap a data key of %s: %w", scope, err)
	}
	return wrapped, nil
}

// Rotate gives each scope, and [Unattributed], a new version of its wrapping key,
// which [Transit.Wrap] then uses in every process. What was wrapped before still
// unwraps, and no salt changes. It returns the lowest of the new versions: Vault
// counts them by scope. After an error some scopes may have moved on; call it again.
func (t *Transit) Rotate(ctx context.Context, scopes []string) (version int, err error) {
	version, err = t.backend.rotate(ctx, scopes)
	if err != nil {
		return 0, fmt.Errorf("rotate the wrapping keys: %w", err)
	}
	return version, nil
}

// Unwrap undoes [Transit.Wrap].
func (t *Transit) Unwrap(ctx context.Context, scope, wrapped string) ([]byte, error) {
	key, err := t.backend.unwrap(ctx, scope, wrapped)
	if err != nil {
		return nil, fmt.Errorf("unwrap a data key of %s: %w", scope, err)
	}
	return key, nil
}
