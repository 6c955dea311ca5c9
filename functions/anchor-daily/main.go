// Command anchor-daily appends each sealed settlement day to the transparency log.
package main

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func main() { function.Main(catalog.AnchorDaily, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	signing := r.Env.Signing()
	anchorer := r.Env.Anchorer(ctx)
	return func(ctx context.Context, _ bool) error {
		key, err := signing.Current(ctx, r.DB, keys.LogSigner)
		if err != nil {
			return err
		}
		anchorer.DB = r.DB
		anchorer.Key = key
		anchored, err := anchorer.AnchorDue(ctx)
		r.Log.InfoContext(ctx, "anchored", "days", anchored)
		return err
	}
}
