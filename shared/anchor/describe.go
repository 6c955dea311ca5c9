package anchor

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"fmt"
	"math"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Description is what a witness or an auditor needs to know of the log.
type Description struct {
	Origin string `json:"origin"`
	// VerifierKey is that of the checkpoint. NextVerifierKey is that of a newer key, which has not signed yet.
	VerifierKey     string `json:"verifierKey"`
	NextVerifierKey string `json:"nextVerifierKey,omitzero"`
	Size            int64  `json:"treeSize"`
	Checkpoint      string `json:"checkpoint,omitzero"`
}

// Describe returns the log as it is or, with the given origin, as it will start.
func Describe(ctx context.Context, db *store.Store, public keys.Folder, origin string) (d Description, err error) {
	newest, err := db.Checkpoint(ctx, math.MaxInt64)
	if err != nil {
		return d, err
	}
	versions, err := public.PublicKeys(keys.LogSigner)
	if err != nil || len(versions) == 0 {
		return d, cmp.Or(err, fmt.Errorf("%s has no public key of the log; run `cdrctl keys`", public))
	}
	signed, _ := translog.Peek(newest.Note)
	last := versions[len(versions)-1]
	d = Description{Origin: cmp.Or(signed.Origin, origin, defaultOrigin(last)), Size: newest.Size, Checkpoint: string(newest.Cosigned())}
	if d.VerifierKey, err = translog.VerifierKey(d.Origin, last); err != nil {
		return d, err
	}
	for _, older := range versions[:len(versions)-1] {
		if _, unsigned := translog.Open(newest.Note, []ed25519.PublicKey{older}); unsigned == nil {
			d.NextVerifierKey = d.VerifierKey
			d.VerifierKey, err = translog.VerifierKey(d.Origin, older)
		}
	}
	return d, err
}
