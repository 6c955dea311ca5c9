// Command seal-hour closes the hours that have ended, signs their rollups, and mirrors them to the archive.
package main

import (
	"cmp"
	"context"
	"time"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/archive"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/seal"
)

func main() { function.Main(catalog.SealHour, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	signing := r.Env.Signing()
	mirror := archive.Mirror{DB: r.DB, Archive: r.Env.Archive(ctx)}
	sealEndedHours := func(ctx context.Context) (int, error) {
		key, err := signing.Current(ctx, r.DB, keys.RollupSigner)
		if err != nil {
			return 0, err
		}
		thisHour := cdr.InstantOf(time.Now()).Hour()
		return seal.Sealer{DB: r.DB, Signer: key}.Through(ctx, thisHour)
	}
	// Mirroring goes on even if sealing failed: the HSM may be down while the bucket is up.
	return func(ctx context.Context, _ bool) error {
		sealed, sealErr := sealEndedHours(ctx)
		r.Announce()
		mirrored, mirrorErr := mirror.CatchUp(ctx)
		r.Log.InfoContext(ctx, "sealed", "rollups", sealed, "mirrored", mirrored)
		return cmp.Or(sealErr, mirrorErr)
	}
}
