// Command archive-partition drops each month that is over 13 months old, once its archive is proved sound.
package main

import (
	"cmp"
	"context"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/archive"
)

func main() { function.Main(catalog.ArchivePartition, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	archiver := archive.Archiver{DB: r.DB, Archive: r.Env.Archive(ctx), Keys: r.Env.KeysFolder()}
	return func(ctx context.Context, _ bool) error {
		dropped, err := archiver.ArchiveDue(ctx)
		for _, month := range dropped {
			r.Log.InfoContext(ctx, "archived", "month", month.Month, "records", month.Records)
		}
		months, listErr := r.DB.Months(ctx)
		for _, month := range months {
			if len(month.Obstacles) > 0 {
				r.Log.WarnContext(ctx, "a month stays in the database", "month", month.Month, "obstacles", month.Obstacles)
			}
		}
		return cmp.Or(err, listErr)
	}
}
