package export

import (
	"context"
	"io"

	"github.com/ghasi-sms/cdr-mediation/internal/pause"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/chains"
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
	return chains.Count(ctx, s.DB, func(c store.Chain) (signed int, err error) {
		err = s.DB.WithUnsigned(ctx, c.Operator, func(file store.File) error {
			if err := pause.Before(ctx, signed); err != nil {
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

func (s Signer) sign(ctx context.Context, file store.File) (err error) {
	file.SignerKeyID = s.Key.ID()
	if file.Manifest, err = chain.Manifest(file.Export, file.SignerKeyID); err != nil {
		return err
	}
	if file.Signature, err = s.Key.Sign(ctx, file.Manifest); err != nil {
		return err
	}
	// The objects go first: once the database has the signature, no one signs again.
	for _, sidecar := range objects.Sidecars(file.Manifest, file.Signature) {
		err := s.Objects.Put(ctx, objects.ExportKey(file.Export)+objects.Key(sidecar.Suffix), func(w io.Writer) error {
			_, err := w.Write(sidecar.Content)
			return err
		})
		if err != nil {
			return err
		}
	}
	return s.DB.AddSignature(ctx, file)
}
