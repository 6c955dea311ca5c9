package export

import (
	"context"
	"errors"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Signer signs the files of one ledger. Any number may run at once.
type Signer struct {
	DB      *store.Store
	Key     *keys.Signer
	Objects *objects.Store
}

// SignAll gives each unsigned file its manifest and signature, and returns how
// many it signed. The manifest is signed in the file's stead because an HSM
// cannot stream a large file.
func (s Signer) SignAll(ctx context.Context) (int, error) {
	if err := s.DB.PinKey(ctx, s.Key.ID(), s.Key.Fingerprint()); err != nil {
		return 0, err
	}
	return perchain.Count(ctx, s.DB, func(c store.Chain) (signed int, err error) {
		err = s.DB.WithUnsigned(ctx, c.Operator, func(file store.File) error {
			if err := pacing.PauseBefore(ctx, signed); err != nil {
				return err
			}
			if err := s.sign(ctx, file); err != nil {
				return err
			}
			signed++
			return nil
		})
		return signed, err
	})
}

// sign stores a file's manifest and signature: beside the file, and then in the database.
func (s Signer) sign(ctx context.Context, file store.File) (err error) {
	file.SignerKeyID = s.Key.ID()
	file.Manifest, err = chain.Manifest(file.Export, file.SignerKeyID)
	if err != nil {
		return err
	}
	file.Signature, err = s.Key.Sign(ctx, file.Manifest)
	if err != nil {
		return err
	}
	// The objects go first: once the database has the signature, no one signs again.
	for _, sidecar := range objects.Sidecars(file.Manifest, file.Signature) {
		key := objects.ExportKey(file.Export) + objects.Key(sidecar.Suffix)
		err := s.Objects.Create(ctx, key, sidecar.Content)
		if errors.Is(err, objects.ErrDiffers) && s.begunEarlier(ctx, file.Export) {
			err = s.Objects.Replace(ctx, key, sidecar.Content)
		}
		if err != nil {
			return err
		}
	}
	return s.DB.AddSignature(ctx, file)
}

// begunEarlier reports whether storage holds a manifest of this very export. A signer
// that died half way leaves one. If the key has been rotated since, its sidecars differ
// from ours, and may be replaced.
func (s Signer) begunEarlier(ctx context.Context, export cdr.Export) bool {
	manifest, err := s.Objects.Read(ctx, objects.ExportKey(export)+objects.ManifestSuffix)
	if err != nil {
		return false
	}
	described, _, exact := chain.ParseManifest(manifest)
	return exact && described == export
}
