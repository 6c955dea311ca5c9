package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func (a *app) migrateCommand() *cobra.Command {
	var genesis genesisFlag
	command := &cobra.Command{
		Use:   "migrate",
		Short: "Bring the database and NATS up to this release",
		Long: `Migrate applies the database's pending migrations, gives each new operator of
the config file its chain, and makes the NATS streams if CDR_NATS_URL is set.
Run it as the database's owner, before the functions of a new release. It is
safe to repeat.`,
		Example: `  CDR_DATABASE_URL=postgres://owner@db/cdr cdrctl migrate --config config.yaml
  cdrctl migrate --genesis 2026-03-01`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return a.migrate(command.Context(), genesis) },
	}
	genesis.addTo(command)
	return command
}

func (a *app) migrate(ctx context.Context, genesis genesisFlag) error {
	nats := a.env.Bus(nil)
	if err := a.checkSettings(); err != nil {
		return err
	}
	cfg, keepConfig, err := a.readConfig()
	if err != nil {
		return err
	}
	if _, err := a.data.makeScratch(); err != nil {
		return err
	}
	return a.withDatabase(ctx, true, func(db database) error {
		noInput := func() (cdr.Hour, error) { return 0, nil }
		ledger, err := chooseLedger(ctx, db.Store, cfg, genesis, noInput)
		if err != nil {
			return err
		}
		if err := keepConfig(); err != nil {
			return err
		}
		if err := startChains(ctx, db.Store, ledger, cfg); err != nil {
			return err
		}
		if nats != nil {
			if err := nats.MakeStreams(ctx); err != nil {
				return err
			}
		}
		result := struct {
			Migrated bool     `json:"migrated"`
			Genesis  cdr.Hour `json:"genesis,omitzero"`
		}{true, ledger.Genesis}
		if ledger.Genesis == 0 {
			return printResult(a, result, nil, "Up to date. The ledger starts with its first receipt.")
		}
		return printResult(a, result, nil, "Up to date. The ledger starts at %s.", ledger.Genesis)
	})
}
