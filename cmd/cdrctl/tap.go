package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func (a *app) tapCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "tap",
		Short: "Read any TAP 3.11, TAP 3.12 or RAP 1.5 file, or its acknowledgement",
		Example: `  cdrctl tap check ledger/regulator/TD*00001
  cdrctl tap dump FILE | jq .`,
		RunE: needSubcommand,
	}
	command.AddCommand(&cobra.Command{
		Use:     "check FILE...",
		Short:   "Check syntax, codes and totals, and print a JSON summary of each file",
		Example: `  cdrctl tap check ledger/regulator/TD*00001`,
		Args:    cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, paths []string) (err error) {
			for _, path := range paths {
				err = errors.Join(err, a.checkTAP(path))
			}
			return err
		},
	}, &cobra.Command{
		Use:     "dump FILE",
		Short:   "Print a whole file as JSON, phone numbers included",
		Example: `  cdrctl tap dump FILE | jq .`,
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, paths []string) error {
			err := readTAP(paths[0], func(r io.Reader) error { return tap.Dump(a.stdout, r) })
			return unlessReaderLeft(err)
		},
	})
	return command
}

func (a *app) checkTAP(path string) error {
	line := struct {
		File  string `json:"file"`
		Valid bool   `json:"valid"`
		Error string `json:"error,omitzero"`
		*tap.Summary
	}{File: path}
	err := readTAP(path, func(r io.Reader) error {
		summary, err := tap.Check(r, nil)
		if err != nil {
			return err
		}
		if err := summary.CheckName(filepath.Base(path)); err != nil {
			return err
		}
		line.Valid = true
		line.Summary = &summary
		return nil
	})
	if err != nil {
		line.Error = err.Error()
	}
	return errors.Join(err, writeJSON(a.stdout, line))
}

func readTAP(path string, read func(io.Reader) error) (err error) {
	file := os.Stdin
	if path != "-" {
		file, err = os.Open(path)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, file.Close()) }()
	}
	if err := read(file); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
