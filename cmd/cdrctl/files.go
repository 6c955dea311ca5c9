package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// files is the files of receipts and of submissions that a command is given, and how to read them.
type files struct {
	receipts, submissions []string
	sourceName            string
	ignored               []string
}

func (f files) none() bool { return len(f.receipts)+len(f.submissions) == 0 }

func (f *files) addFileFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringArrayVar(&f.submissions, "messages", nil, "first take the submissions in `FILE`, which receipts are matched with")
	flags.Var(pathFlag{&f.sourceName}, "source",
		"read the files as the source `NAME` says: kannel, jasmin, or one in the config file")
	flags.StringArrayVar(&f.ignored, "ignore-column", nil, "pass over the column `NAME` with no warning or error; may be repeated")
}

// source returns the source that --source names, or nil for our own field names.
func (f files) source(cfg *config.Config) (*source.Source, error) {
	found, known := cfg.Source(f.sourceName)
	if !known && f.sourceName != "" {
		names := slices.Sorted(maps.Keys(cfg.Sources))
		return nil, fmt.Errorf("no source is called %q; give one of %s, or add it under `sources:` in the config file",
			f.sourceName, strings.Join(names, ", "))
	}
	return found, nil
}

func (f files) options(cfg *config.Config, submissions bool) source.Options {
	return source.Options{CodePage: cfg.Files.Encoding.Encoding, Ignored: f.ignored, Submissions: submissions}
}

var errNothingReadable = errors.New("nothing readable: the input is empty; for a day with no traffic, give a header with no rows, or []")

// readFiles returns a spool that the caller must close.
func (a *app) readFiles(ctx context.Context, cfg *config.Config, given files) (*intake.Spool, error) {
	scratch, err := a.data.makeScratch()
	if err != nil {
		return nil, err
	}
	spool := intake.NewSpool(cfg, scratch)
	if err := a.fillSpool(ctx, cfg, given, spool); err != nil {
		spool.Close()
		return nil, err
	}
	return spool, nil
}

func (a *app) fillSpool(ctx context.Context, cfg *config.Config, given files, spool *intake.Spool) error {
	from, err := given.source(cfg)
	if err != nil {
		return err
	}
	paths := slices.Concat(given.submissions, given.receipts)
	allBlank := len(paths) > 0
	warned := map[string]bool{} // a month of daily files has the same columns thirty times
	for i, path := range paths {
		isSubmissions := i < len(given.submissions)
		file := from.NewFile(given.options(cfg, isSubmissions))
		shown := a.startProgress(fmt.Sprintf("Reading file %d of %d", i+1, len(paths)))
		err := spool.ReadFile(ctx, path, file, shown.update)
		shown.stop()
		if err != nil {
			return err
		}
		if warning := file.Warning(); warning != "" && !warned[warning] {
			warned[warning] = true
			a.warn("%s: %s", printable(textfile.Name(path)), warning)
		}
		allBlank = allBlank && file.Blank()
	}
	if allBlank {
		return errNothingReadable
	}
	return nil
}
