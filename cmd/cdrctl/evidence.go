package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/anchor"
	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/proof"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const exampleRecord = "cdr_01KJM3ZQ8RF6T9V2W4X5Y7ZABC"

func (a *app) proofCommand() *cobra.Command {
	var id cdr.RecordID
	var since string
	command := &cobra.Command{
		Use:   "proof CDR_ID",
		Short: "Print the document that proves one record",
		Long: `Proof prints one JSON document: the record, its path to the signed rollup of its
hour, the links to the anchor of its day, and the anchor's path to the log's
newest checkpoint. "cdrctl audit" checks it.`,
		Example: `  cdrctl proof --data ledger ` + exampleRecord + ` > proof.json
  cdrctl proof --data ledger --since last-year.checkpoint ` + exampleRecord,
		Args: oneID(&id),
		RunE: func(command *cobra.Command, _ []string) error {
			ctx := command.Context()
			size, err := checkpointSize(since)
			if err != nil {
				return err
			}
			stored := a.env.Objects(ctx)
			return a.withLedger(ctx, func(db *store.Store) error {
				made, err := proof.Prover{DB: db, Objects: stored}.Prove(ctx, id, size)
				if err != nil {
					return err
				}
				if made.Log == nil {
					a.warn("its day is not anchored yet, so the proof ends at the signed rollup")
				}
				return writeJSON(a.stdout, made)
			})
		},
	}
	command.Flags().Var(pathFlag{&since}, "since", "show too that the log has only grown since the checkpoint in `FILE`")
	return command
}

// checkpointSize returns the size of the log in a checkpoint's file, or 0 for no file.
func checkpointSize(path string) (int64, error) {
	if path == "" {
		return 0, nil
	}
	text, err := safefile.ReadWhole(path, 1<<20)
	if err != nil {
		return 0, err
	}
	size, err := proof.SizeOf(text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", path, err)
	}
	return size, nil
}

func (a *app) auditCommand() *cobra.Command {
	var auditor audit.Auditor
	command := &cobra.Command{
		Use:   "audit PATH --keys FOLDER",
		Short: "Check a proof, exports, an archive or the log, with public keys alone",
		Long: `Audit checks a file or a folder of evidence. It uses no database and no network,
and trusts only the keys in FOLDER. With the transparency log, it holds the
evidence to that too, and says what is not anchored yet.

It prints every fault that it finds, and exits 1 if there is any.`,
		Example: `  cdrctl audit proof.json --keys ledger/keys
  cdrctl audit ledger/regulator --keys ledger/keys --log ledger/objects/log
  cdrctl audit ledger/archive --keys ledger/keys --log ledger/objects/log --since last-year.checkpoint`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if auditor.Keys == "" {
				return usagef("name the folder of the public keys that you trust with --keys")
			}
			shown := a.startProgress("Auditing")
			report, err := auditor.Audit(command.Context(), args[0], func(b chain.Break) error {
				shown.stop()
				return a.printBreak(b)
			})
			shown.stop()
			if err != nil {
				return err
			}
			if err := a.printAudit(report); err != nil {
				return err
			}
			if report.Faults > 0 {
				return fmt.Errorf("the evidence does not hold: %s", counted(report.Faults, "fault"))
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.Var(pathFlag{(*string)(&auditor.Keys)}, "keys", "trust the public keys in `FOLDER`, and no others")
	flags.Var(pathFlag{&auditor.Log}, "log", "hold the evidence to the transparency log in `FOLDER`")
	flags.Var(pathFlag{&auditor.Since}, "since", "prove that the log has only grown since the checkpoint in `FILE`")
	return command
}

func (a *app) printAudit(r audit.Report) error {
	if a.json {
		return writeJSON(a.stdout, struct {
			Verified bool `json:"verified"`
			audit.Report
		}{r.Faults == 0, r})
	}
	var text strings.Builder
	for _, note := range r.Notes {
		text.WriteString(printable(note) + "\n")
	}
	var checked []string
	if r.Proofs != 0 {
		checked = append(checked, counted(r.Proofs, "proof"))
	}
	if r.Records != 0 {
		checked = append(checked, counted(r.Records, "record"))
	}
	if r.Rollups != 0 {
		checked = append(checked, counted(r.Rollups, "rollup"))
	}
	if r.Files != 0 {
		checked = append(checked, counted(r.Files, "file"))
	}
	if r.LogEntries != 0 {
		checked = append(checked, "a log of size "+number(r.LogEntries))
	}
	verdict := "Verified"
	if r.Faults > 0 {
		verdict = "NOT VERIFIED: checked"
	}
	_, err := fmt.Fprintf(a.stdout, "%s%s %s.\n", &text, verdict, cmp.Or(strings.Join(checked, ", "), "nothing"))
	return err
}

func (a *app) checkpointCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "checkpoint",
		Short: "Print the transparency log's newest checkpoint",
		Long: `Checkpoint prints the signed note that an auditor should keep. With --json it
adds the log's origin and verifier key, which a witness must be given.`,
		Example: `  cdrctl checkpoint --data ledger > today.checkpoint
  cdrctl checkpoint --data ledger --json`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			public := a.env.KeysFolder()
			origin := a.env.Get(settings.LogOrigin)
			return a.withLedger(command.Context(), func(db *store.Store) error {
				log, err := anchor.Describe(command.Context(), db, public, origin)
				switch {
				case err != nil:
					return err
				case a.json:
					return writeJSON(a.stdout, log)
				case log.Size == 0:
					return errors.New("no day is anchored yet")
				}
				_, err = fmt.Fprint(a.stdout, log.Checkpoint)
				return err
			})
		},
	}
}
