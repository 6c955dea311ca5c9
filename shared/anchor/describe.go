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
	// VerifierKey is the key that signed the checkpoint. NextVerifierKey is a newer key that has not signed yet.
	VerifierKey     string `json:"verifierKey"`
	NextVerifierKey string `json:"nextVerifierKey,omitzero"`
	Size            int64  `json:"treeSize"`
	Checkpoint      string `json:"checkpoint,omitzero"`
}

// Describe returns the log as it is. If the log has not started, it returns it as it will start under the given origin.
func Describe(ctx context.Context, db *store.Store, public keys.Folder, origin string) (d Description, err error) {
	newest, err := db.Checkpoint(ctx, math.MaxInt64)
	if err != nil {
		return d, err
	}
	versions, err := public.PublicKeys(keys.LogSigner)
	if err != nil {
		return d, err
	}
	if len(versions) == 0 {
		return d, fmt.Errorf("%s has no public key of the log; run `cdrctl keys`", public)
	}
	signed, _ := translog.Peek(newest.Note) // zero if the log has not started
	newestKey := versions[len(versions)-1]
	d = Description{
		Origin:     cmp.Or(signed.Origin, origin, defaultOrigin(newestKey)),
		Size:       newest.Size,
		Checkpoint: string(newest.Cosigned()),
	}
	d.VerifierKey, err = translog.VerifierKey(d.Origin, newestKey)
	if err != nil {
		return d, err
	}
	for _, older := range versions[:len(versions)-1] {
		if _, openErr := translog.Open(newest.Note, []ed25519.PublicKey{older}); openErr == nil { // this key signed it
			d.NextVerifierKey = d.VerifierKey
			d.VerifierKey, err = translog.VerifierKey(d.Origin, older)
		}
	}
	return d, err
}
