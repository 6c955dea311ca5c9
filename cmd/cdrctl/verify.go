package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/verify"
)

func (a *app) verifyCommand() *cobra.Command {
	var record bool
	command := &cobra.Command{
		Use:   "verify",
		Short: "Recompute every hash, signature and file",
		Long: `Verify recomputes every row's hash and link, each hour's root, totals and
signature, each open hour against its chain's head, and every file against its
manifest, its series and the ledger. It holds all that to the transparency log
and the archive. It needs no secret key, and without --record it writes nothing.

It prints every break that it finds, and exits 1 if there is any.`,
		Example: `  cdrctl verify --data ledger
  cdrctl verify --data ledger --json`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			verifier := a.newVerifier(command.Context())
			return a.withLedger(command.Context(), func(db *store.Store) error {
				verifier.DB = db
				report, err := a.verify(command.Context(), verifier, record, a.printBreak)
				printErr := a.printReport(report, err == nil)
				return errors.Join(printErr, err)
			})
		},
	}
	command.Flags().BoolVar(&record, "record", false,
		"write an audit entry, and place and lift the holds of breaks, as verify-chain does")
	return command
}

// newVerifier returns a verifier that lacks only its database.
func (a *app) newVerifier(ctx context.Context) verify.Verifier {
	verifier := verify.Verifier{Keys: a.env.KeysFolder(), Objects: a.env.Objects(ctx), Archive: a.env.Archive(ctx)}
	if a.usesLocalDrop() {
		verifier.Delivered = os.DirFS(a.data.regulator())
	}
	return verifier
}

// verify returns an error unless everything was checked and holds.
func (a *app) verify(
	ctx context.Context, verifier verify.Verifier, record bool, found func(chain.Break) error,
) (report store.Findings, err error) {
	shown := a.startProgress("Verifying")
	defer shown.stop()
	show := func(b chain.Break) error {
		shown.stop()
		return found(b)
	}
	if record {
		var finished *store.Findings
		finished, err = verifier.Audit(ctx, store.StartAfresh, show)
		if finished != nil {
			report = *finished
		}
	} else {
		report, err = verifier.Verify(ctx, show)
	}
	return report, errors.Join(err, errBroken(report))
}

func errBroken(report store.Findings) error {
	if report.Breaks == 0 {
		return nil
	}
	return fmt.Errorf("the ledger does not verify: %s", counted(report.Breaks, "break"))
}

func (a *app) printBreak(b chain.Break) error {
	if a.json {
		return writeJSON(a.stdout, b)
	}
	_, err := fmt.Fprintln(a.stdout, printable(b.Error()))
	return err
}

func (a *app) printReport(report store.Findings, verified bool) error {
	report.First = nil // each break has had a line of its own
	if a.json {
		return writeJSON(a.stdout, struct {
			Verified bool `json:"verified"`
			store.Findings
		}{verified, report})
	}
	verdict := "Verified"
	if !verified {
		verdict = "NOT VERIFIED: checked"
	}
	_, err := fmt.Fprintf(a.stdout, "%s %s, %s and %s.\n", verdict,
		counted(report.Records, "record"), counted(report.Rollups, "rollup"), counted(report.Files, "file"))
	return err
}
