package main

import (
	"context"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/archive"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/seal"
)

// runStage calls a stage as its function does. The functions themselves
// divide the work otherwise: one seals and mirrors, and two make an export.
func runStage(ctx context.Context, name string) {
	env := new(settings.Env)
	defer env.Close()
	db := env.Database(ctx)
	cfg := env.Config()
	signing := env.Signing()
	transit := env.Transit()
	stored := env.Objects(ctx)
	locked := env.Archive(ctx)
	check(env.Err())
	lastHour := cdr.InstantOf(dayStart.Add(48 * time.Hour)).Hour()
	switch name {
	case "seal":
		sealer := seal.Sealer{DB: db, Signer: must(signing.Current(ctx, db, keys.RollupSigner))}
		must(sealer.Through(ctx, lastHour))
	case "export":
		encoder := export.Encoder{DB: db, Config: cfg, Transit: must(transit.Open(ctx)), Objects: stored}
		must(encoder.Through(ctx, cfg.Zone.SettlementDay(lastHour)))
		signer := export.Signer{DB: db, Key: must(signing.Current(ctx, db, keys.ExportSigner)), Objects: stored}
		must(signer.SignAll(ctx))
	case "mirror":
		must(archive.Mirror{DB: db, Archive: locked}.CatchUp(ctx))
	default:
		panic("no stage is called " + name)
	}
}
