// Command rerate-cdr prices the records that had no tariff, and runs bulk re-rates.
package main

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
)

func main() { function.Main(catalog.RerateCDR, setup) }

func setup(_ context.Context, r *function.Runtime) function.Work {
	return func(ctx context.Context, _ bool) error {
		finished, err := adjust.Rerater{DB: r.DB}.RunDue(ctx)
		for _, job := range finished {
			r.Log.InfoContext(ctx, "re-rated", "job", job.ID, "examined", job.Progress.Examined, "changed", job.Progress.Changed)
		}
		return err
	}
}
