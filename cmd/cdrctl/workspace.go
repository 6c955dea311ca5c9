package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/google/renameio/v2"

	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// checkSettings returns what is wrong with the settings that were read so far.
func (a *app) checkSettings() error {
	if a.data == "" && a.env.Get(settings.DatabaseURL) == "" {
		return usagef("name a data folder with --data DIR, or a deployment with %s", settings.DatabaseURL)
	}
	return a.env.Err()
}

func (a *app) usesLocalDrop() bool {
	return a.data != "" && a.env.Get(settings.SFTPURL) == "" && a.env.Get(settings.HTTPSURL) == ""
}

// withLedger runs work on a ledger that exists already.
func (a *app) withLedger(ctx context.Context, work func(*store.Store) error) error {
	if err := a.checkSettings(); err != nil {
		return err
	}
	if _, err := os.Stat(a.data.postgres()); errors.Is(err, fs.ErrNotExist) && a.env.Get(settings.DatabaseURL) == "" {
		return fmt.Errorf("%s holds no ledger; start one with `cdrctl run --data DIR FILE`", a.data)
	}
	// A deployment's schema changes only when its operator says so.
	return a.withDatabase(ctx, a.data != "", func(db database) error { return work(db.Store) })
}

// database is an open database.
type database struct {
	*store.Store
	url     string
	private bool
}

// withDatabase runs work on the database that the settings name or else on the
// data folder's own, which runs for just that long.
func (a *app) withDatabase(ctx context.Context, migrate bool, work func(database) error) (err error) {
	db := database{url: a.env.Get(settings.DatabaseURL)}
	if db.private = db.url == ""; db.private {
		cluster, startErr := step(a, "Starting PostgreSQL", func() (*postgres.Cluster, error) {
			return postgres.Start(ctx, a.data.postgres())
		})
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, cluster.Close()) }()
		db.url = cluster.URL()
	}
	if db.Store, err = store.Open(ctx, db.url); err != nil {
		return fmt.Errorf("%s: %w", settings.DatabaseURL, err)
	}
	defer db.Close()
	if migrate {
		err = db.Migrate(ctx)
	} else {
		err = db.CheckSchema(ctx)
	}
	if err != nil {
		return err
	}
	if a.env.Get(settings.ArchiveURL) != "" {
		db.UseArchive(a.env.Archive(ctx))
	}
	if err := a.env.Err(); err != nil {
		return err
	}
	return work(db)
}

// configFile returns the path of the configuration, or "" for the defaults.
func (a *app) configFile() string {
	path := cmp.Or(a.configPath, a.env.Get(settings.ConfigFile))
	if _, err := os.Stat(a.data.config()); path == "" && a.data != "" && !errors.Is(err, fs.ErrNotExist) {
		return a.data.config()
	}
	return path
}

// readConfig returns the configuration, and a function that keeps it in the
// data folder. Without that, a later command that lacked --config would fall
// back to placeholder codes.
func (a *app) readConfig() (cfg *config.Config, keep func() error, err error) {
	cfg, path := config.Default(), a.configFile()
	var text []byte
	if path != "" {
		cfg, text, err = config.ReadFile(path)
	}
	if err == nil {
		cfg.Files = config.Files{
			Encoding: cmp.Or(a.reading.Encoding, cfg.Files.Encoding), DateOrder: cmp.Or(a.reading.DateOrder, cfg.Files.DateOrder),
		}
	}
	return cfg, func() error {
		if a.data == "" || path == "" || path == a.data.config() {
			return nil
		}
		return renameio.WriteFile(a.data.config(), text, 0o600)
	}, err
}

// openTransit first makes the key files of a new data folder. For an old one
// it makes none: missing keys must be restored, not replaced.
func (a *app) openTransit(ctx context.Context, db *store.Store, transit settings.TransitKeys) (*keys.Transit, error) {
	if a.data != "" && a.env.Get(settings.TransitKind) == settings.InFiles && a.env.Get(settings.SignerKind) == settings.InFiles {
		used, err := db.HasPinnedKeys(ctx)
		if err == nil && !used {
			err = a.env.KeysFolder().Generate()
		}
		if err != nil {
			return nil, err
		}
	}
	return transit.Open(ctx)
}
