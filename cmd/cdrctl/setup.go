package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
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
		ledger, err := chooseLedger(ctx, db.Store, cfg, genesis, func() (cdr.Hour, error) { return 0, nil })
		if err == nil {
			err = keepConfig()
		}
		if err == nil {
			err = startChains(ctx, db.Store, ledger, cfg)
		}
		if err == nil && nats != nil {
			err = nats.MakeStreams(ctx)
		}
		switch {
		case err != nil:
		case a.json:
			err = writeJSON(a.stdout, struct {
				Migrated bool     `json:"migrated"`
				Genesis  cdr.Hour `json:"genesis,omitzero"`
			}{true, ledger.Genesis})
		case ledger.Genesis == 0:
			_, err = fmt.Fprintln(a.stdout, "Up to date. The ledger starts with its first receipt.")
		default:
			_, err = fmt.Fprintf(a.stdout, "Up to date. The ledger starts at %s.\n", ledger.Genesis)
		}
		return err
	})
}

type keyLine struct {
	ID          cdr.KeyID `json:"signerKeyId"`
	Fingerprint cdr.Hash  `json:"fingerprint"`
	PublicKey   string    `json:"publicKeyFile"`
}

func (a *app) keysCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "keys",
		Short: "Make the keys that are lacking, and write out the public ones",
		Long: `Keys makes the salt key and each operator's wrapping key where CDR_TRANSIT says,
and the two signing keys where CDR_SIGNER says. It writes their public halves
to CDR_KEYS_DIR. It replaces no key, so run it again after adding an operator.`,
		Example: `  CDR_KEYS_DIR=public-keys cdrctl keys --config config.yaml
  cdrctl keys --data ledger`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return view[keyLine]{
				header: "KEY\tFINGERPRINT\tPUBLIC KEY",
				cells:  func(k keyLine) []string { return []string{string(k.ID), k.Fingerprint.String(), k.PublicKey} },
			}.print(a, func(visit func(keyLine) error) error { return a.generateKeys(command.Context(), visit) })
		},
	}
}

func (a *app) generateKeys(ctx context.Context, visit func(keyLine) error) error {
	transit, signing, folder := a.env.Transit(), a.env.Signing(), a.env.KeysFolder()
	if err := a.env.Err(); err != nil {
		return err
	}
	cfg, _, err := a.readConfig()
	if err != nil {
		return err
	}
	// Signers go first: they notice a key that was lost, before any other is made anew.
	for _, id := range []cdr.KeyID{keys.RollupSigner, keys.ExportSigner} {
		if err := signing.Generate(ctx, id); err != nil {
			return err
		}
		signer, err := signing.Signer(id)(ctx)
		if err != nil {
			return err
		}
		if err := folder.Publish(signer); err != nil {
			return err
		}
		if err := visit(keyLine{id, signer.Fingerprint(), filepath.Join(string(folder), string(id)+".pub.pem")}); err != nil {
			return err
		}
	}
	return transit.Generate(ctx, cfg.OperatorIDs())
}
