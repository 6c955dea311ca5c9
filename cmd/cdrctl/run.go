package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

func (a *app) runCommand() *cobra.Command {
	var in inputs
	var through cdr.Day
	command := &cobra.Command{
		Use:   "run [FILE...]",
		Short: "Record receipts, then seal, export, sign, deliver, anchor and verify",
		Long: `Run ingests the files, then does all that is due: it prices records that had
no tariff, seals and mirrors hours, exports finished days as TAP, RAP and CSV
files, signs and delivers them, collects the regulator's answers, anchors the
days in the transparency log, invoices finished months, and verifies the ledger.

It closes settlement days up to the local date of the newest receipt, and never
an hour that has not ended. A receipt for a closed hour is recorded late, in
the open one. Running again, even after a crash, does only what is left.`,
		Example: `  cdrctl run --data ledger --tariffs tariffs.csv --accounts accounts.csv receipts.jsonl
  cdrctl run --data ledger --through 2026-03-01 monday.jsonl.gz
  cdrctl run --data ledger --json`,
		RunE: func(command *cobra.Command, receipts []string) error {
			in.receipts = receipts
			s := a.newSettlement(command.Context())
			return a.ingest(command.Context(), in, func(done ingested) error {
				s.ingested = done
				s.result.Summary = done.summary
				return a.settle(command.Context(), s, through)
			})
		},
	}
	in.addFileFlags(command)
	in.addPricingFlags(command)
	a.addReadingFlags(command)
	command.Flags().Var(textFlag{&through}, "through", "close settlement days up to and including `DATE`")
	return command
}

// runResult is what one run did.
type runResult struct {
	intake.Summary
	Through      cdr.Day `json:"through,omitzero"`
	Rerated      int64   `json:"rerated"`
	Sealed       int     `json:"sealed"`
	Exported     int     `json:"exported"`
	Unexportable int64   `json:"unexportable"`
	Delivered    int     `json:"delivered"`
	Acked        int     `json:"acked"`
	Refused      int     `json:"refused"`
	Anchored     int     `json:"anchored"`
	Invoiced     int     `json:"invoiced"`
	Verified     bool    `json:"verified"`
}

func (a *app) printRun(r runResult, checked int64) error {
	if a.json {
		return writeJSON(a.stdout, r)
	}
	var through string
	if r.Through != 0 {
		through = fmt.Sprintf("for finished days through %s", r.Through)
	}
	verdict := "verified"
	if !r.Verified {
		verdict = "NOT VERIFIED"
	}
	lines := intakeLines(r.Summary)
	if r.Rerated > 0 {
		lines = append(lines, resultLine{"Re-rated", r.Rerated, ""})
	}
	return a.printLines(append(lines,
		resultLine{"Rollups signed", int64(r.Sealed), ""},
		resultLine{"Files exported", int64(r.Exported), through},
		resultLine{"Files delivered", int64(r.Delivered), number(r.Acked) + " acknowledged"},
		resultLine{"Days anchored", int64(r.Anchored), "each operator's counts as one"},
		resultLine{"Invoices issued", int64(r.Invoiced), ""},
		resultLine{"Records in all", checked, verdict}))
}
