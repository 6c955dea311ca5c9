// Command verify-chain recomputes all of the evidence, and writes an audit entry.
package main

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/verify"
)

func main() { function.Main(catalog.VerifyChain, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	verifier := verify.Verifier{DB: r.DB, Keys: r.Env.KeysFolder(), Objects: r.Env.Objects(ctx), Archive: r.UseArchive(ctx)}
	// A break is a result and not a failure: no retry would mend it.
	return func(ctx context.Context, fresh bool) error {
		start := store.OnlyGoOn
		if fresh {
			start = store.GoOnOrStart
		}
		found, err := verifier.Audit(ctx, start, func(b chain.Break) error {
			r.Log.ErrorContext(ctx, "the chain is broken", "break", b.Error())
			return nil
		})
		if found != nil {
			r.Log.InfoContext(ctx, "verified", "records", found.Records, "rollups", found.Rollups, "files", found.Files, "breaks", found.Breaks)
		}
		return err
	}
}
