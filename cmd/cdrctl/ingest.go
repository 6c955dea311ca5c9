package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

// inputs is what ingest and run are given.
type inputs struct {
	files
	pricing pricingFiles
	genesis genesisFlag
}

func (in *inputs) addPricingFlags(command *cobra.Command) {
	in.pricing.addTo(command)
	in.genesis.addTo(command)
}

func (a *app) ingestCommand() *cobra.Command {
	var in inputs
	var following followFlags
	command := &cobra.Command{
		Use:   "ingest FILE...",
		Short: "Record receipts, and nothing more",
		Long: `Ingest reads files of receipts, orders them by event time, and appends a rated
record for each message. A file may be JSON Lines, a JSON array, CSV, TSV or
xlsx, and gzipped. "-" is standard input. For Kannel's log, Jasmin's table or a
file with column names of its own, name its source with --source.

A receipt that is recorded already changes nothing. A bad line goes to
quarantine and the rest goes on. Nothing is stored if a file is not recognised,
or has a column that looks like a missing one that sets the price.`,
		Example: `  cdrctl ingest --data ledger --tariffs tariffs.csv --accounts accounts.csv receipts.jsonl
  cdrctl ingest --data ledger --messages submitted.csv carrier-receipts.csv
  cdrctl ingest --data ledger --source kannel access.log
  cdrctl ingest --data ledger --source kannel --follow /var/log/kannel/access.log
  cdrctl ingest --data ledger --tariffs new-prices.csv --correction
  cat monday/*.jsonl | cdrctl ingest --data ledger -`,
		RunE: func(command *cobra.Command, receipts []string) error {
			in.receipts = receipts
			if in.none() && in.pricing.Files == (rating.Files{}) {
				return usagef("name a file of receipts")
			}
			if following.wanted() {
				return a.ingestFollowing(command.Context(), in, following)
			}
			return a.ingest(command.Context(), in, func(done ingested) error { return a.printIntake(done.summary) })
		},
	}
	in.addFileFlags(command)
	following.addTo(command)
	in.addPricingFlags(command)
	a.addReadingFlags(command)
	return command
}

// ingested is a ledger that has taken its input.
type ingested struct {
	database
	config  *config.Config
	transit *keys.Transit
	summary intake.Summary
}

// ingest reads every input to its end before it stores any, so that a bad file
// changes nothing. It then calls next, while the database is still open.
func (a *app) ingest(ctx context.Context, in inputs, next func(ingested) error) error {
	transit := a.env.Transit()
	if err := a.checkSettings(); err != nil {
		return err
	}
	cfg, keepConfig, err := a.readConfig()
	if err != nil {
		return err
	}
	loadPricing, err := in.pricing.read(cfg)
	if err != nil {
		return err
	}
	spool, err := a.readFiles(ctx, cfg, in.files)
	if err != nil {
		return err
	}
	defer spool.Close()
	migrate := a.data != "" // a deployment's schema changes only when its operator says so
	return a.withDatabase(ctx, migrate, func(db database) error {
		ledger, err := chooseLedger(ctx, db.Store, cfg, in.genesis, spool.Genesis)
		if err != nil {
			return err
		}
		done := ingested{database: db, config: cfg}
		done.transit, err = a.openTransit(ctx, db.Store, transit)
		if err != nil {
			return err
		}
		loaded, err := loadPricing(ctx, db.Store)
		if err != nil {
			return err
		}
		a.tellOfPricing(loaded)
		if err := keepConfig(); err != nil {
			return err
		}
		if err := startChains(ctx, db.Store, ledger, cfg); err != nil {
			return err
		}
		if err := a.takeReceipts(ctx, spool, &done); err != nil {
			return err
		}
		return next(done)
	})
}

func (a *app) takeReceipts(ctx context.Context, spool *intake.Spool, done *ingested) error {
	taker, err := intake.New(ctx, done.Store, done.config, done.transit)
	if err != nil {
		return err
	}
	shown := a.startProgress("Recording")
	done.summary, err = taker.TakeSpool(ctx, spool, shown.update)
	shown.stop()
	a.warnOfParked(done.summary)
	return err
}
