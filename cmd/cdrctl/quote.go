package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (a *app) quoteCommand() *cobra.Command {
	var q rating.Question
	command := &cobra.Command{
		Use:     "quote --operator CODE",
		Short:   "Explain what a message would be charged, and its margin",
		Example: `  cdrctl quote --data ledger --operator AWCC --account ` + exampleAccount + ` --segments 3`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			cfg, _, err := a.readConfig()
			if err != nil {
				return err
			}
			return a.withLedger(command.Context(), func(db *store.Store) error {
				quote, err := new(rating.Cache).Quote(command.Context(), db, cfg, q)
				switch {
				case fault.KindOf(err) == fault.Invalid:
					return usageError{err}
				case err != nil:
					return err
				case a.json:
					return writeJSON(a.stdout, quote)
				}
				_, err = fmt.Fprintln(a.stdout, strings.Join(quote.Steps, "\n"))
				return err
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&q.Operator, "operator", "", "the operator's `CODE`")
	flags.Var(textFlag{ownid.Into(&q.Account)}, "account", "the account's `ID`; by default none")
	flags.IntVar(&q.Segments, "segments", 1, "the `NUMBER` of its segments")
	flags.Var(textFlag{&q.Date}, "date", "its local `DATE`; by default today")
	flags.StringVar(&q.Direction, "direction", "MT", "MT or MO")
	flags.StringVar(&q.FinalState, "state", "DELIVERED", "its final `STATE`")
	flags.StringVar(&q.ChargeType, "charge-type", "A2P", "its charge `TYPE`")
	return command
}
