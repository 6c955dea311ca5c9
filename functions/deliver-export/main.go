// Command deliver-export sends signed files to the regulator by SFTP, or else by HTTPS, and collects its answers.
package main

import (
	"cmp"
	"context"
	"time"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/deliver"
)

func main() { function.Main(catalog.DeliverExport, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	courier := deliver.Courier{DB: r.DB, Objects: r.Env.Objects(ctx), Backoff: 2 * time.Second, Log: r.Log}
	courier.SFTP, courier.HTTPS = r.Env.Regulator()
	return func(ctx context.Context, _ bool) error {
		// Answers are collected before the delivery, since one may ask for a file again.
		_, collectErr := courier.Collect(ctx)
		delivered, err := courier.DeliverAll(ctx)
		if err != nil || delivered == 0 {
			return cmp.Or(err, collectErr)
		}
		// The regulator may answer at once.
		_, err = courier.Collect(ctx)
		return err
	}
}
