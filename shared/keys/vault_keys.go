package keys

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	saltKey       = "cdr-salt"
	wrapKeyPrefix = "cdr-wrap-"

	secretKeyType  = "aes256-gcm96"
	signingKeyType = "ed25519"

	// Salts and signatures use a key's first version whatever came after it: a
	// name must mean one key for the ledger's life.
	pinnedVersion = 1
	pinnedPrefix  = "vault:v1:"
)

func wrapKey(scope string) cdr.KeyID { return cdr.KeyID(wrapKeyPrefix + scope) }

// GenerateTransit makes the salt key, and a wrapping key for each scope and for
// [Unattributed]. Keys that exist are left as they are.
func (v *Vault) GenerateTransit(ctx context.Context, scopes []string) error {
	ids := []cdr.KeyID{saltKey, wrapKey(Unattributed)}
	for _, scope := range scopes {
		ids = append(ids, wrapKey(scope))
	}
	for _, id := range ids {
		if err := v.generate(ctx, id, secretKeyType); err != nil {
			return err
		}
	}
	return nil
}

// GenerateSigner makes a signing key, unless it exists.
func (v *Vault) GenerateSigner(ctx context.Context, id cdr.KeyID) error {
	return v.generate(ctx, id, signingKeyType)
}

func (v *Vault) generate(ctx context.Context, id cdr.KeyID, keyType string) error {
	_, err := v.describe(ctx, id, keyType)
	if errors.Is(err, errNoKey) {
		err = v.create(ctx, id, keyType)
	}
	if err != nil {
		return fmt.Errorf("generate %s: %w", id, err)
	}
	return nil
}

// create makes a key, and then checks it: another process may have made one of that name first.
func (v *Vault) create(ctx context.Context, id cdr.KeyID, keyType string) error {
	if _, err := v.call(ctx, "keys", id, &vaultRequest{Type: keyType}); err != nil {
		return err
	}
	_, err := v.describe(ctx, id, keyType)
	return err
}

// describe returns what Vault tells of a key, if the key is fit for use.
func (v *Vault) describe(ctx context.Context, id cdr.KeyID, keyType string) (*vaultAnswer, error) {
	answer, err := v.call(ctx, "keys", id, nil)
	switch {
	case err != nil:
		return nil, err
	case answer.Data.Type != keyType || answer.Data.Derived:
		return nil, fmt.Errorf("%s in Vault is not a plain %s key; use a mount of the ledger's own", id, keyType)
	case answer.Data.Exportable || answer.Data.PlaintextBackup:
		return nil, fmt.Errorf("%s can be exported from Vault; use a mount of the ledger's own", id)
	}
	return answer, nil
}

// Signer returns the signer with the given key. Rotating it in Vault changes nothing.
func (v *Vault) Signer(ctx context.Context, id cdr.KeyID) (*Signer, error) {
	answer, err := v.describe(ctx, id, signingKeyType)
	if err != nil {
		return nil, err
	}
	var version struct {
		Public []byte `json:"public_key"`
	}
	err = json.Unmarshal(answer.Data.Versions[fmt.Sprint(pinnedVersion)], &version)
	if err != nil || len(version.Public) != ed25519.PublicKeySize {
		return nil, fmt.Errorf("%s in Vault lacks version %d; lower its min_decryption_version", id, pinnedVersion)
	}
	return remoteSigner(id, version.Public, func(ctx context.Context, message []byte) ([]byte, error) {
		answer, err := v.call(ctx, "sign", id, pinnedRequest(message))
		if err != nil {
			return nil, err
		}
		return decodePinned(answer.Data.Signature, ed25519.SignatureSize)
	}), nil
}

// Transit returns the Transit whose keys [Vault.GenerateTransit] makes.
func (v *Vault) Transit() *Transit { return &Transit{v} }

func (v *Vault) hmac(ctx context.Context, input string) ([32]byte, error) {
	answer, err := v.call(ctx, "hmac", saltKey, pinnedRequest([]byte(input)))
	if err != nil {
		return [32]byte{}, err
	}
	mac, err := decodePinned(answer.Data.HMAC, sha256.Size)
	if err != nil {
		return [32]byte{}, err
	}
	return [32]byte(mac), nil
}

func (v *Vault) wrap(ctx context.Context, scope string, key []byte) (string, error) {
	// Asked to encrypt under a missing key, Vault makes the key or denies
	// permission, depending on the policy. Asked to decrypt, it says what is wrong.
	_, err := v.call(ctx, "decrypt", wrapKey(scope), &vaultRequest{Ciphertext: "probe"})
	if err != nil && !hasStatus(err, http.StatusBadRequest) {
		return "", err
	}
	answer, err := v.call(ctx, "encrypt", wrapKey(scope), &vaultRequest{Plaintext: key})
	if err != nil {
		return "", err
	}
	if answer.Data.Ciphertext == "" {
		return "", errors.New("the answer from Vault holds no ciphertext")
	}
	return answer.Data.Ciphertext, nil
}

func (v *Vault) unwrap(ctx context.Context, scope, wrapped string) ([]byte, error) {
	if !strings.HasPrefix(wrapped, "vault:") {
		return nil, errors.New("it was not wrapped by Vault")
	}
	answer, err := v.call(ctx, "decrypt", wrapKey(scope), &vaultRequest{Ciphertext: wrapped})
	if err != nil {
		return nil, err
	}
	if len(answer.Data.Plaintext) == 0 {
		return nil, errors.New("the answer from Vault holds no key")
	}
	return answer.Data.Plaintext, nil
}

func (v *Vault) rotate(ctx context.Context, scopes []string) (int, error) {
	scopes = append([]string{Unattributed}, scopes...)
	slices.Sort(scopes)
	scopes = slices.Compact(scopes)
	// A wrong scope is found before any key has changed.
	for _, scope := range scopes {
		if _, err := v.describe(ctx, wrapKey(scope), secretKeyType); err != nil {
			return 0, err
		}
	}
	var versions []int
	for _, scope := range scopes {
		route := v.mount + "/keys/" + string(wrapKey(scope)) + "/rotate"
		if _, err := v.auth.ask(ctx, route, &vaultRequest{}); err != nil {
			return 0, err
		}
		// An older Vault answers a rotation with no content.
		answer, err := v.describe(ctx, wrapKey(scope), secretKeyType)
		if err != nil {
			return 0, err
		}
		versions = append(versions, answer.Data.LatestVersion)
	}
	return slices.Min(versions), nil
}

// call applies one of the engine's operations to a key.
func (v *Vault) call(ctx context.Context, operation string, id cdr.KeyID, request *vaultRequest) (*vaultAnswer, error) {
	if err := checkName(id); err != nil {
		return nil, err
	}
	answer, err := v.auth.ask(ctx, v.mount+"/"+operation+"/"+string(id), request)
	refusal, refused := errors.AsType[*vaultError](err)
	switch {
	case !refused:
		return answer, err
	case refusal.status == http.StatusNotFound && request != nil:
		return nil, fmt.Errorf("%w; enable the Transit engine at %s, then run `cdrctl keys`", err, v.mount)
	case refusal.status == http.StatusNotFound, strings.Contains(refusal.reason, "key not found"):
		return nil, fmt.Errorf("%s/keys/%s in Vault: %w", v.mount, id, errNoKey)
	}
	return nil, err
}

func pinnedRequest(input []byte) *vaultRequest {
	encoded := base64.StdEncoding.EncodeToString(input)
	return &vaultRequest{Input: &encoded, KeyVersion: pinnedVersion}
}

// decodePinned returns the bytes of a signature or an HMAC, if the pinned version of the key made it.
func decodePinned(text string, size int) ([]byte, error) {
	encoded, pinned := strings.CutPrefix(text, pinnedPrefix)
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	if !pinned || err != nil || len(decoded) != size {
		return nil, fmt.Errorf("the answer from Vault is not %d bytes made with key version %d", size, pinnedVersion)
	}
	return decoded, nil
}
