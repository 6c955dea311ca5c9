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
	signing, mirror := r.Env.Signing(), archive.Mirror{DB: r.DB, Archive: r.Env.Archive(ctx)}
	// Neither waits for the other: the HSM and the bucket fail apart.
	return func(ctx context.Context, _ bool) error {
		var sealed int
		key, err := signing.Current(ctx, r.DB, keys.RollupSigner)
		if err == nil {
			sealed, err = seal.Sealer{DB: r.DB, Signer: key}.Through(ctx, cdr.InstantOf(time.Now()).Hour())
		}
		r.Announce()
		mirrored, failure := mirror.CatchUp(ctx)
		r.Log.InfoContext(ctx, "sealed", "rollups", sealed, "mirrored", mirrored)
		return cmp.Or(err, failure)
	}
}
