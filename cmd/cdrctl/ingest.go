package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

// files is the files of receipts and of submissions that a command is given.
type files struct{ receipts, submissions []string }

func (f files) none() bool { return len(f.receipts)+len(f.submissions) == 0 }

func (f *files) addMessagesFlag(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.submissions, "messages", nil, "first take the submissions in `FILE`, which bare receipts are matched with")
}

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
	command := &cobra.Command{
		Use:   "ingest FILE...",
		Short: "Record receipts, and nothing more",
		Long: `Ingest reads files of receipts, orders them by event time, and appends a rated
record for each message. A file may be JSON Lines, a JSON array, CSV, TSV or
xlsx, and gzipped. "-" is standard input.

A receipt that is recorded already changes nothing. A bad line goes to
quarantine and the rest goes on.`,
		Example: `  cdrctl ingest --data ledger --tariffs tariffs.csv --accounts accounts.csv receipts.jsonl
  cdrctl ingest --data ledger --messages submitted.csv carrier-receipts.csv
  cdrctl ingest --data ledger --tariffs new-prices.csv --correction
  cat monday/*.jsonl | cdrctl ingest --data ledger -`,
		RunE: func(command *cobra.Command, receipts []string) error {
			if in.receipts = receipts; in.none() && in.pricing.Files == (rating.Files{}) {
				return usagef("name a file of receipts")
			}
			return a.ingest(command.Context(), in, func(done ingested) error { return a.printIntake(done.summary) })
		},
	}
	in.addMessagesFlag(command)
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
// changes nothing. It calls then while the database is still open.
func (a *app) ingest(ctx context.Context, in inputs, then func(ingested) error) error {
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
	return a.withDatabase(ctx, a.data != "", func(db database) error {
		ledger, err := chooseLedger(ctx, db.Store, cfg, in.genesis, spool.Genesis)
		if err != nil {
			return err
		}
		done := ingested{database: db, config: cfg}
		if done.transit, err = a.openTransit(ctx, db.Store, transit); err != nil {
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
		if !in.none() && !spool.Readable() {
			return errors.Join(then(done), errNothingReadable)
		}
		return then(done)
	})
}

var errNothingReadable = errors.New("nothing readable: the input must be JSON objects, or a table under a header that has operatorId")

// readFiles returns a spool that the caller must close.
func (a *app) readFiles(ctx context.Context, cfg *config.Config, given files) (*intake.Spool, error) {
	scratch, err := a.data.makeScratch()
	if err != nil {
		return nil, err
	}
	spool := intake.NewSpool(cfg, scratch)
	paths := slices.Concat(given.submissions, given.receipts)
	for i, path := range paths {
		read := spool.ReadReceipts
		if i < len(given.submissions) {
			read = spool.ReadSubmissions
		}
		shown := a.startProgress(fmt.Sprintf("Reading file %d of %d", i+1, len(paths)))
		err := read(ctx, path, shown.update)
		if shown.stop(); err != nil {
			spool.Close()
			return nil, err
		}
	}
	return spool, nil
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
