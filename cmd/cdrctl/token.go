package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
)

func (a *app) tokenCommand() *cobra.Command {
	var caller auth.Caller
	command := &cobra.Command{
		Use:   "token SUBJECT",
		Short: "Issue a token for the API of this folder's `cdrctl up`",
		Example: `  cdrctl token --data ledger finance --scope cdr:read,cdr:write
  cdrctl token --data ledger portal --tenant 25b2116a-ae6c-4f55-8e0c-3f08e12656f1`,
		Args: cobra.ExactArgs(1),
	}
	scopes := command.Flags().StringSlice("scope", []string{"cdr:read"}, fmt.Sprintf("a `LIST` of %v", auth.Scopes()))
	lifetime := command.Flags().Duration("for", 24*time.Hour, "how long it is valid")
	command.Flags().Var(textFlag{ownid.Into(&caller.Tenant)}, "tenant", "confine it to the tenant with this `ID`")
	command.RunE = func(command *cobra.Command, args []string) error {
		caller.Subject = args[0]
		if a.data == "" {
			return usagef("name the data folder with --data DIR; a deployment's tokens come from its own issuer")
		}
		for _, scope := range *scopes {
			if !slices.Contains(auth.Scopes(), auth.Scope(scope)) {
				return usagef("%q is not one of %v", scope, auth.Scopes())
			}
			caller.Scopes = append(caller.Scopes, auth.Scope(scope))
		}
		keys := a.env.Transit()
		if err := a.env.Err(); err != nil {
			return err
		}
		transit, err := keys.Open(command.Context())
		if err != nil {
			return err
		}
		issuer, err := auth.NewLocal(command.Context(), transit)
		if err != nil {
			return err
		}
		token, err := issuer.Token(caller, *lifetime)
		return printResult(a, map[string]string{"token": token}, err, "%s", token)
	}
	return command
}
