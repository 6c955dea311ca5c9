package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/migrations"
)

var errSchemaBehind = errors.New("the database's schema is missing or older than this release; run `cdrctl migrate`")

// Migrate brings the database up to this release's schema. Processes that do
// so at the same time take turns.
//
// Deprecated: internal to the stages; use `cdrctl migrate`.
func (s *Store) Migrate(ctx context.Context) error {
	if err := s.CheckSchema(ctx); !errors.Is(err, errSchemaBehind) {
		return err
	}
	// We take our own lock. That of goose polls by the second, and is taken only after goose has made its table.
	return s.exclusively(ctx, "migrate", func() error {
		provider, err := goose.NewProvider(goose.DialectPostgres, stdlib.OpenDBFromPool(s.pool), migrations.FS,
			goose.WithTableName("public.cdr_migrations"), goose.WithDisableGlobalRegistry(true))
		if err != nil {
			return err
		}
		_, err = provider.Up(ctx)
		if database.SQLState(err) == insufficientPrivilege {
			err = fmt.Errorf("%w; migrate as the database's owner, with CREATEROLE", err)
		}
		closeErr := provider.Close()
		if err := errors.Join(err, closeErr); err != nil {
			return fmt.Errorf("migrate the database: %w", err)
		}
		return nil
	})
}

// CheckSchema returns an error unless the database has exactly this release's schema.
func (s *Store) CheckSchema(ctx context.Context) error {
	files, err := fs.Glob(migrations.FS, "*.sql")
	if err != nil {
		return err
	}
	var applied int
	err = s.pool.QueryRow(ctx, `SELECT coalesce(max(version_id), 0) FROM public.cdr_migrations`).Scan(&applied)
	switch {
	case err != nil && database.SQLState(err) != undefinedTable:
		return fmt.Errorf("reach the database: %w", err)
	case applied < len(files):
		return errSchemaBehind
	case applied > len(files):
		return fmt.Errorf("the database has schema %d and this release knows only %d; use a newer release", applied, len(files))
	}
	return nil
}
