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

// usesLocalDrop reports whether files are delivered into the data folder, because no real regulator is set.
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
	private bool // whether it is the data folder's own
}

// withDatabase runs work on the database that the settings name or else on the
// data folder's own, which runs for just that long.
func (a *app) withDatabase(ctx context.Context, migrate bool, work func(database) error) (err error) {
	db := database{url: a.env.Get(settings.DatabaseURL)}
	db.private = db.url == ""
	if db.private {
		cluster, startErr := step(a, "Starting PostgreSQL", func() (*postgres.Cluster, error) {
			return postgres.Start(ctx, a.data.postgres())
		})
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, cluster.Close()) }()
		db.url = cluster.URL()
	}
	db.Store, err = store.Open(ctx, db.url)
	if err != nil {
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
	if path != "" || a.data == "" {
		return path
	}
	if _, err := os.Stat(a.data.config()); errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	return a.data.config()
}

// readConfig returns the configuration, and a function that keeps it in the
// data folder. Without that, a later command that lacked --config would fall
// back to placeholder codes.
func (a *app) readConfig() (cfg *config.Config, keep func() error, err error) {
	cfg = config.Default()
	path := a.configFile()
	var text []byte
	if path != "" {
		cfg, text, err = config.ReadFile(path)
		if err != nil {
			return nil, nil, err
		}
	}
	cfg.Files.Encoding = cmp.Or(a.reading.Encoding, cfg.Files.Encoding)
	cfg.Files.DateOrder = cmp.Or(a.reading.DateOrder, cfg.Files.DateOrder)
	keep = func() error {
		if a.data == "" || path == "" || path == a.data.config() {
			return nil
		}
		return renameio.WriteFile(a.data.config(), text, 0o600)
	}
	return cfg, keep, nil
}

// openTransit first makes the key files of a new data folder. For an old one
// it makes none: missing keys must be restored, not replaced.
func (a *app) openTransit(ctx context.Context, db *store.Store, transit settings.TransitKeys) (*keys.Transit, error) {
	keysInFolder := a.data != "" &&
		a.env.Get(settings.TransitKind) == settings.InFiles && a.env.Get(settings.SignerKind) == settings.InFiles
	if !keysInFolder {
		return transit.Open(ctx)
	}
	used, err := db.HasPinnedKeys(ctx)
	if err != nil {
		return nil, err
	}
	if !used {
		if err := a.env.KeysFolder().Generate(); err != nil {
			return nil, err
		}
	}
	return transit.Open(ctx)
}
