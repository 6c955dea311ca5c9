package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// pricingFiles is the flags that load pricing.
type pricingFiles struct {
	rating.Files
	correction bool
	who        *actionFlags
}

func (p *pricingFiles) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.Var(pathFlag{&p.Tariffs}, "tariffs", "load prices from `FILE`")
	flags.Var(pathFlag{&p.Accounts}, "accounts", "load accounts from `FILE`")
	flags.Var(pathFlag{&p.Costs}, "costs", "load operators' costs from `FILE`")
	flags.Var(pathFlag{&p.Rates}, "rates", "load exchange rates from `FILE`")
	flags.BoolVar(&p.correction, "correction", false, "let those files supersede stored rows that they overlap")
	p.who = newActionFlags(command)
}

// read checks the files, and returns the function that stores them.
func (p *pricingFiles) read(cfg *config.Config) (func(context.Context, *store.Store) (rating.Loaded, error), error) {
	by, err := p.who.action()
	if err != nil {
		return nil, err
	}
	update, err := rating.Read(p.Files, cfg)
	return func(ctx context.Context, db *store.Store) (rating.Loaded, error) {
		return update.Load(ctx, db, p.correction, by)
	}, err
}

func (a *app) pricingCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "pricing",
		Short: "List, load or end tariffs, accounts, costs and exchange rates",
		Example: `  cdrctl pricing tariffs --data ledger
  cdrctl pricing load --data ledger --rates rates.csv --ticket FIN-2
  cdrctl pricing tariffs end --data ledger 019a3c1e-6f2b-7c55-8d10-3b7e0c9a4f21 2026-03-31`,
		RunE: needSubcommand,
	}
	for _, table := range rating.Tables() {
		command.AddCommand(a.tableCommand(table))
	}
	command.AddCommand(a.loadCommand())
	return command
}

func (a *app) tableCommand(table rating.Table) *cobra.Command {
	var history bool
	command := ownedListing(a, &cobra.Command{
		Use:     string(table),
		Short:   "List the " + string(table) + " in force",
		Example: "  cdrctl pricing " + string(table) + " --data ledger --history",
	}, view[rating.Listed]{
		header: "id\t" + strings.Join(table.Columns(), "\t") + "\tversions",
		cells: func(row rating.Listed) []string {
			cells := []string{row.ID.String()}
			for _, name := range table.Columns() {
				text := string(row.Values[name])
				_ = json.Unmarshal(row.Values[name], &text) // all but a string stays as it is
				cells = append(cells, text)
			}
			if row.Superseded != 0 {
				return append(cells, fmt.Sprint(row.AddedIn, " to ", row.Superseded-1))
			}
			return append(cells, fmt.Sprint("from ", row.AddedIn))
		},
		none: "No " + string(table) + ".",
	}, func(ctx context.Context, db *store.Store, visit func(rating.Listed) error) error {
		return eachPage(visit, func(last rating.Listed, limit int) ([]rating.Listed, error) {
			return table.Page(ctx, db, history, last.ID, limit)
		})
	})
	command.Flags().BoolVar(&history, "history", false, "list those that are superseded, too")
	if table != rating.Accounts {
		command.AddCommand(a.endRowCommand(table))
	}
	return command
}

func (a *app) endRowCommand(table rating.Table) *cobra.Command {
	return acting(&cobra.Command{
		Use:     "end ID LAST_DAY",
		Short:   "Give a row an earlier last day",
		Args:    cobra.ExactArgs(2),
		Example: "  cdrctl pricing " + string(table) + " end --data ledger 019a3c1e-6f2b-7c55-8d10-3b7e0c9a4f21 2026-03-31",
	}, func(ctx context.Context, args []string, by store.Action) error {
		var id cdr.PricingTableID
		var last cdr.Day
		idErr := id.UnmarshalText([]byte(args[0]))
		dayErr := last.UnmarshalText([]byte(args[1]))
		if err := errors.Join(idErr, dayErr); err != nil {
			return usageError{err}
		}
		return a.withLedger(ctx, func(db *store.Store) error {
			if err := table.End(ctx, db, id, last, by); err != nil {
				return err
			}
			return a.printLoaded(rating.Loaded{Superseded: 1})
		})
	})
}

func (a *app) loadCommand() *cobra.Command {
	var files pricingFiles
	command := &cobra.Command{
		Use:     "load",
		Short:   "Load files of pricing, together or not at all",
		Args:    cobra.NoArgs,
		Example: `  cdrctl pricing load --data ledger --tariffs march.csv --correction --ticket FIN-2`,
		RunE: func(command *cobra.Command, _ []string) error {
			if files.Files == (rating.Files{}) {
				return usagef("name a file with --tariffs, --accounts, --costs or --rates")
			}
			cfg, _, err := a.readConfig()
			if err != nil {
				return err
			}
			load, err := files.read(cfg)
			if err != nil {
				return err
			}
			return a.withLedger(command.Context(), func(db *store.Store) error {
				loaded, err := load(command.Context(), db)
				if err != nil {
					return err
				}
				return a.printLoaded(loaded)
			})
		},
	}
	files.addTo(command)
	a.addReadingFlags(command)
	return command
}

func (a *app) printLoaded(l rating.Loaded) error {
	a.warnOfOutdated(l)
	if a.json {
		return writeJSON(a.stdout, l)
	}
	return a.printLines([]resultLine{
		{"Added", int64(l.Added), ""},
		{"Unchanged", int64(l.Unchanged), ""},
		{"Superseded", int64(l.Superseded), ""},
	})
}
