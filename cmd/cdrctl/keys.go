package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

type keyLine struct {
	ID          cdr.KeyID `json:"signerKeyId"`
	Fingerprint cdr.Hash  `json:"fingerprint"`
	PublicKey   string    `json:"publicKeyFile"`
}

func (a *app) keysCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "keys",
		Short: "Make the keys that are lacking, and write out the public ones",
		Long: `Keys makes the salt key and each operator's wrapping key where CDR_TRANSIT says,
and the three signing keys where CDR_SIGNER says. It writes their public halves
to CDR_KEYS_DIR. It replaces no key, so run it again after adding an operator.`,
		Example: `  CDR_KEYS_DIR=public-keys cdrctl keys --config config.yaml
  cdrctl keys --data ledger`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			table := view[keyLine]{
				header: "KEY\tFINGERPRINT\tPUBLIC KEY",
				cells:  func(k keyLine) []string { return []string{string(k.ID), k.Fingerprint.String(), k.PublicKey} },
			}
			return table.print(a, func(visit func(keyLine) error) error { return a.generateKeys(command.Context(), visit) })
		},
	}
	command.AddCommand(a.rotateCommand())
	return command
}

func (a *app) generateKeys(ctx context.Context, visit func(keyLine) error) error {
	transit := a.env.Transit()
	signing := a.env.Signing()
	folder := a.env.KeysFolder()
	if err := a.env.Err(); err != nil {
		return err
	}
	cfg, _, err := a.readConfig()
	if err != nil {
		return err
	}
	// Signers go first: they notice a key that was lost, before any other is made anew.
	for _, id := range []cdr.KeyID{keys.RollupSigner, keys.ExportSigner, keys.LogSigner} {
		// The first version is made if it is lacking. Later ones come only from a rotation, and are just written out.
		for {
			line, err := makeSigner(ctx, signing, folder, id)
			if err != nil {
				return err
			}
			if err := visit(line); err != nil {
				return err
			}
			id = keys.Next(id)
			if _, err := signing.Signer(ctx, id); err != nil {
				break // there is no later version
			}
		}
	}
	return transit.Generate(ctx, cfg.OperatorIDs())
}

// makeSigner makes a signing key unless it exists, and writes its public half to the folder.
func makeSigner(ctx context.Context, signing settings.SigningKeys, folder keys.Folder, id cdr.KeyID) (keyLine, error) {
	if err := signing.Generate(ctx, id); err != nil {
		return keyLine{}, err
	}
	signer, err := signing.Signer(ctx, id)
	if err != nil {
		return keyLine{}, err
	}
	line := keyLine{ID: id, Fingerprint: signer.Fingerprint(), PublicKey: filepath.Join(string(folder), string(id)+".pub.pem")}
	return line, folder.Publish(signer)
}

func (a *app) rotateCommand() *cobra.Command {
	var prepare bool
	command := acting(&cobra.Command{
		Use:   "rotate rollup|export|log|transit",
		Short: "Put the next version of a key to use",
		Long: `Rotate makes the next version of a signing key, or of the Transit keys that wrap
data keys, and writes an audit entry. All that older versions signed or wrapped
stays valid, so keep them. The salt key never changes.

Whoever checks signatures needs the new public key first. With --prepare, rotate
only makes it and writes it out.`,
		Example: `  cdrctl keys rotate export --prepare
  cdrctl keys rotate export --ticket SEC-3 --reason "yearly"`,
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		ValidArgs: []string{"rollup", "export", "log", "transit"},
	}, func(ctx context.Context, args []string, by store.Action) error {
		signers := map[string]cdr.KeyID{"rollup": keys.RollupSigner, "export": keys.ExportSigner, "log": keys.LogSigner}
		if first, isSigner := signers[args[0]]; isSigner {
			return a.rotateSigner(ctx, store.Rotation{Action: by, First: first}, prepare)
		}
		if prepare {
			return usagef("Transit keys have no public half to prepare")
		}
		return a.rotateTransit(ctx, store.Rotation{Action: by})
	})
	command.Flags().BoolVar(&prepare, "prepare", false, "make the key and write out its public half, but do not use it yet")
	return command
}

func (a *app) rotateSigner(ctx context.Context, r store.Rotation, prepare bool) error {
	signing := a.env.Signing()
	folder := a.env.KeysFolder()
	return a.withLedger(ctx, func(db *store.Store) (err error) {
		r.Previous, err = db.SigningKey(ctx, r.First)
		if err != nil {
			return err
		}
		next, err := makeSigner(ctx, signing, folder, keys.Next(r.Previous))
		if err != nil {
			return err
		}
		if prepare {
			return printResult(a, next, nil, "Hand out %s, then rotate without --prepare.", next.PublicKey)
		}
		r.ID, r.Fingerprint = next.ID, next.Fingerprint
		if err := db.PinKey(ctx, r.ID, r.Fingerprint); err != nil {
			return err
		}
		err = db.Rotate(ctx, r)
		return printResult(a, next, err, "%s signs from now on. Its public key is %s.", next.ID, next.PublicKey)
	})
}

func (a *app) rotateTransit(ctx context.Context, r store.Rotation) error {
	rotate := func(ctx context.Context, _ *store.Store, cfg *config.Config, transit *keys.Transit) (version int, err error) {
		var scopes []string
		for _, operator := range cfg.OperatorIDs() {
			scopes = append(scopes, string(operator))
		}
		return transit.Rotate(ctx, scopes)
	}
	return withStage(ctx, a, rotate, func(db *store.Store, version int) error {
		r.Wrapping = version
		err := db.Rotate(ctx, r)
		return printResult(a, r, err, "Version %d wraps each new data key from now on.", version)
	})
}
