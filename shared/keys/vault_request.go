package keys

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/hashicorp/vault/api"
)

// maxVaultAnswer is far above the size of any answer that we ask for.
const maxVaultAnswer = 1 << 20

// vaultRequest has the parameters of every call that we make.
type vaultRequest struct {
	Type       string  `json:"type,omitempty"`
	KeyVersion int     `json:"key_version,omitempty"`
	Input      *string `json:"input,omitempty"` // base64; a pointer, because empty input is input
	Plaintext  []byte  `json:"plaintext,omitempty"`
	Ciphertext string  `json:"ciphertext,omitempty"`
	Role       string  `json:"role,omitempty"`
	JWT        string  `json:"jwt,omitempty"`
}

// vaultAnswer has the fields that we read, of any answer.
type vaultAnswer struct {
	Auth struct {
		Token   string `json:"client_token"`
		Seconds int64  `json:"lease_duration"`
	}
	Data struct {
		HMAC, Signature, Ciphertext string
		Plaintext                   []byte

		// Of a token.
		Renewable bool

		// Of a key.
		Type                string
		Exportable, Derived bool
		PlaintextBackup     bool                       `json:"allow_plaintext_backup"`
		LatestVersion       int                        `json:"latest_version"`
		Versions            map[string]json.RawMessage `json:"keys"`
	}
}

// vaultError is an answer other than success.
type vaultError struct {
	path   string
	status int
	reason string
}

func (e *vaultError) Error() string {
	return fmt.Sprintf("%s: Vault answered %d: %s", e.path, e.status, e.reason)
}

func hasStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*vaultError](err)
	return ok && refusal.status == status
}

// ask writes request to path or, if it is nil, reads path.
func ask(ctx context.Context, client *api.Client, path string, request *vaultRequest) (*vaultAnswer, error) {
	ctx, cancel := context.WithTimeout(ctx, vaultTimeout)
	defer cancel()
	token := client.Token()
	response, err := send(ctx, client, path, request)
	if response != nil {
		defer func() { _ = response.Body.Close() }()
	}
	if refusal, ok := errors.AsType[*api.ResponseError](err); ok {
		return nil, &vaultError{path: path, status: refusal.StatusCode, reason: reasonOf(refusal, token, request)}
	}
	if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxVaultAnswer))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var answer vaultAnswer
	if response.StatusCode == http.StatusNoContent {
		return &answer, nil
	}
	if err := json.Unmarshal(body, &answer); err != nil {
		return nil, fmt.Errorf("%s: the answer is not Vault's; check the address", path)
	}
	return &answer, nil
}

func send(ctx context.Context, client *api.Client, path string, request *vaultRequest) (*api.Response, error) {
	if request == nil {
		return client.Logical().ReadRawWithContext(ctx, path)
	}
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	return client.Logical().WriteRawWithContext(ctx, path, body)
}

// reasonOf returns Vault's own words on one line, without our secrets. A
// proxy's error page, which may echo the whole request, is left out.
func reasonOf(refusal *api.ResponseError, token string, request *vaultRequest) string {
	if refusal.RawError || len(refusal.Errors) == 0 {
		return http.StatusText(refusal.StatusCode)
	}
	reason := strings.Join(refusal.Errors, "; ")
	secrets := []string{token}
	if request != nil {
		secrets = append(secrets, request.JWT, base64.StdEncoding.EncodeToString(request.Plaintext))
	}
	for _, secret := range secrets {
		if secret != "" {
			reason = strings.ReplaceAll(reason, secret, "(secret)")
		}
	}
	return strings.Join(strings.Fields(reason), " ")
}
