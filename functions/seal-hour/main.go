// Command seal-hour closes the hours that have ended and signs their rollups.
package main

import (
	"context"
	"time"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/seal"
)

func main() { function.Main(catalog.SealHour, setup) }

func setup(_ context.Context, r *function.Runtime) function.Work {
	signer := r.Env.Signing().Signer(keys.RollupSigner)
	return func(ctx context.Context, _ bool) error {
		key, err := signer(ctx)
		if err != nil {
			return err
		}
		sealed, err := seal.Sealer{DB: r.DB, Signer: key}.Through(ctx, cdr.InstantOf(time.Now()).Hour())
		r.Log.InfoContext(ctx, "sealed", "rollups", sealed)
		return err
	}
}
