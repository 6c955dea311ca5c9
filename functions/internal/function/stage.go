package function

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Stage returns a stage that needs Transit and the database to start, and so is made at its first use.
func Stage[T any](
	r *Runtime, cfg *config.Config, transit settings.TransitKeys,
	build func(context.Context, *store.Store, *config.Config, *keys.Transit) (T, error),
) settings.Lazy[T] {
	return settings.Once(func(ctx context.Context) (stage T, err error) {
		key, err := transit.Open(ctx)
		if err != nil {
			return stage, err
		}
		if err := r.DB.CheckSchema(ctx); err != nil {
			return stage, err
		}
		return build(ctx, r.DB, cfg, key)
	})
}
