// Command encode-tap writes the TAP, RAP and CSV files of each day whose hours are all sealed.
package main

import (
	"context"
	"errors"
	"time"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func main() { function.Main(catalog.EncodeTAP, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	encoder := export.Encoder{DB: r.DB, Config: r.Env.Config(), Objects: r.Env.Objects(ctx)}
	transit := r.Env.Transit()
	return func(ctx context.Context, _ bool) (err error) {
		encoder.Transit, err = transit.Open(ctx)
		if err != nil {
			return err
		}
		today := encoder.Config.Zone.Date(cdr.InstantOf(time.Now()))
		encoded, err := encoder.Through(ctx, today)
		if errors.Is(err, store.ErrNoLedger) {
			return nil
		}
		r.Log.InfoContext(ctx, "encoded", "files", encoded.Files, "quarantined", encoded.Quarantined)
		return err
	}
}
