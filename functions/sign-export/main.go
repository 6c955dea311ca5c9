// Command sign-export gives each encoded file its manifest and signature.
package main

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func main() { function.Main(catalog.SignExport, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	signing := r.Env.Signing()
	stored := r.Env.Objects(ctx)
	return func(ctx context.Context, _ bool) error {
		key, err := signing.Current(ctx, r.DB, keys.ExportSigner)
		if err != nil {
			return err
		}
		signed, err := export.Signer{DB: r.DB, Key: key, Objects: stored}.SignAll(ctx)
		r.Log.InfoContext(ctx, "signed", "files", signed)
		return err
	}
}
