package settings

import (
	"context"
	"fmt"
	"os"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Where keys are kept. Files are never the default: a deployment must ask for them.
const (
	inVault = "vault"
	inHSM   = "pkcs11"
	InFiles = "file"
)

// KeysFolder returns the folder of public keys.
func (e *Env) KeysFolder() keys.Folder {
	return keys.Folder(e.Require(KeysDir, "the folder that holds the keys"))
}

// TransitKeys is where salts come from and data keys are wrapped.
type TransitKeys struct {
	// Generate makes the keys that are lacking for these operators.
	Generate func(context.Context, []cdr.OperatorID) error
	Open     Lazy[*keys.Transit]
}

// Transit returns the Transit keys.
func (e *Env) Transit() TransitKeys {
	if e.OneOf(TransitKind, inVault, InFiles) == InFiles {
		folder := e.KeysFolder()
		return TransitKeys{
			Generate: func(context.Context, []cdr.OperatorID) error { return folder.GenerateTransit() },
			Open:     func(context.Context) (*keys.Transit, error) { return folder.Transit() },
		}
	}
	dial := e.vault()
	return TransitKeys{
		Generate: func(ctx context.Context, operators []cdr.OperatorID) error {
			vault, err := dial(ctx)
			if err != nil {
				return err
			}
			scopes := make([]string, len(operators))
			for i, operator := range operators {
				scopes[i] = string(operator)
			}
			return vault.GenerateTransit(ctx, scopes)
		},
		Open: func(ctx context.Context) (*keys.Transit, error) {
			vault, err := dial(ctx)
			if err != nil {
				return nil, err
			}
			return vault.Transit(), nil
		},
	}
}

// keyHolder is an HSM, a Vault or a folder.
type keyHolder interface {
	GenerateSigner(context.Context, cdr.KeyID) error
	Signer(context.Context, cdr.KeyID) (*keys.Signer, error)
}

type folderHolder struct{ folder keys.Folder }

func (h folderHolder) GenerateSigner(_ context.Context, id cdr.KeyID) error {
	return h.folder.GenerateSigner(id)
}

func (h folderHolder) Signer(_ context.Context, id cdr.KeyID) (*keys.Signer, error) {
	return h.folder.Signer(id)
}

// SigningKeys is where rollups and files are signed.
type SigningKeys struct{ holder Lazy[keyHolder] }

// Signing returns the signing keys.
func (e *Env) Signing() SigningKeys {
	switch e.OneOf(SignerKind, inHSM, inVault, InFiles) {
	case InFiles:
		folder := e.KeysFolder()
		return SigningKeys{func(context.Context) (keyHolder, error) { return folderHolder{folder}, nil }}
	case inVault:
		dial := e.vault()
		return SigningKeys{func(ctx context.Context) (keyHolder, error) { return dial(ctx) }}
	}
	cfg := keys.HSMConfig{
		Module:     e.Require(pkcs11Module, "the path of the HSM's PKCS#11 library"),
		TokenLabel: e.Require(pkcs11Token, "the token's label"),
		PIN:        e.Require(pkcs11PIN, "the token's user PIN"),
	}
	if cfg.Module != "" {
		_, err := os.Stat(cfg.Module)
		e.Fail(pkcs11Module, err)
	}
	return SigningKeys{Once(func(context.Context) (keyHolder, error) {
		hsm, err := keys.OpenHSM(cfg)
		if err == nil {
			e.onClose(func() { _ = hsm.Close() }) // the process is ending
		}
		return hsm, err
	})}
}

// Generate makes a signing key, unless it exists.
func (k SigningKeys) Generate(ctx context.Context, id cdr.KeyID) error {
	holder, err := k.holder(ctx)
	if err != nil {
		return err
	}
	return holder.GenerateSigner(ctx, id)
}

// Signer returns the signer with the given key. Its errors match [keys.ErrCannotSign].
func (k SigningKeys) Signer(ctx context.Context, id cdr.KeyID) (*keys.Signer, error) {
	holder, err := k.holder(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w with %s: %w", keys.ErrCannotSign, id, err)
	}
	signer, err := holder.Signer(ctx, id)
	if err != nil {
		return nil, fmt.Errorf("%w with %s: %w", keys.ErrCannotSign, id, err)
	}
	return signer, nil
}

// Current is [SigningKeys.Signer] for the version of a key that the ledger signs with now.
func (k SigningKeys) Current(ctx context.Context, db *store.Store, first cdr.KeyID) (*keys.Signer, error) {
	id, err := db.SigningKey(ctx, first)
	if err != nil {
		return nil, err
	}
	return k.Signer(ctx, id)
}

func (e *Env) vault() Lazy[*keys.Vault] {
	// These two calls only check the settings. The config takes them as text.
	e.URL(vaultAddress, "https", "http")
	e.authorities(vaultCA)
	cfg := keys.VaultConfig{
		Address:         e.Require(vaultAddress, "Vault's URL"),
		Mount:           e.Get(vaultMount),
		Namespace:       e.Get(vaultNamespace),
		CACert:          e.Get(vaultCA),
		KubernetesRole:  e.Get(vaultRole),
		KubernetesMount: e.Get(vaultAuthMount),
	}
	if cfg.KubernetesRole == "" {
		cfg.Token = e.Require(vaultToken, "a token, or set "+string(vaultRole)+" to log in through Kubernetes")
	}
	return Once(func(ctx context.Context) (*keys.Vault, error) {
		vault, err := keys.DialVault(ctx, cfg)
		if err == nil {
			e.onClose(vault.Close)
		}
		return vault, err
	})
}
