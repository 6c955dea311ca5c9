package main

import (
	"encoding"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// textFlag is a flag for a value of the domain. It has no default to show.
type textFlag struct{ into encoding.TextUnmarshaler }

func (f textFlag) Set(text string) error { return ownid.ReadGiven(f.into, text) }
func (textFlag) String() string          { return "" }
func (textFlag) Type() string            { return "text" }

// pathFlag is a flag for one file. A second would silently take the first's place.
type pathFlag struct{ into *string }

func (f pathFlag) Set(path string) error {
	if *f.into != "" {
		return errors.New("give this flag once")
	}
	*f.into = path
	return nil
}
func (pathFlag) String() string { return "" }
func (pathFlag) Type() string   { return "path" }

// genesisFlag is a ledger's first hour: a time, or the start of a settlement day.
type genesisFlag struct {
	day  cdr.Day
	time cdr.Instant
}

func (g *genesisFlag) UnmarshalText(text []byte) error {
	parsed := g.day.UnmarshalText(text) == nil || g.time.UnmarshalText(text) == nil
	if !parsed || g.day <= 0 && g.time <= 0 {
		return errors.New("write a date like 2026-03-01, or an hour like 2026-03-01T05:00:00Z")
	}
	return nil
}

func (g *genesisFlag) addTo(command *cobra.Command) {
	command.Flags().Var(textFlag{g}, "genesis", "start a new ledger at this `DATE` or UTC hour, not at its first receipt")
}

func (g *genesisFlag) hour(zone cdr.Zone) (hour cdr.Hour, given bool) {
	if g.day != 0 {
		return zone.FirstHour(g.day), true
	}
	return g.time.Hour(), g.time != 0
}

// codeFlag is a code, in any letter case.
type codeFlag string

func (c *codeFlag) UnmarshalText(text []byte) error {
	*c = codeFlag(strings.ToUpper(strings.ReplaceAll(string(text), "-", "_")))
	return nil
}

// oneID reads a command's one argument.
func oneID(into encoding.TextUnmarshaler) cobra.PositionalArgs {
	read := func(_ *cobra.Command, args []string) error { return ownid.ReadGiven(into, args[0]) }
	return cobra.MatchAll(cobra.ExactArgs(1), read)
}

// operatorFlag is an operator's code, or an alias until [app.resolveOperator] has run.
type operatorFlag struct {
	into  *cdr.OperatorID
	given string
}

func (f *operatorFlag) Set(text string) error {
	f.given = text
	return ownid.ReadGiven((*codeFlag)(f.into), text)
}
func (*operatorFlag) String() string { return "" }
func (*operatorFlag) Type() string   { return "text" }

func addOperatorFlag(command *cobra.Command, operator *cdr.OperatorID) {
	command.Flags().Var(&operatorFlag{into: operator}, "operator", "only the operator with this `CODE` or alias")
}

// resolveOperator replaces an alias in --operator with the operator's code. A name that the
// config file lacks stays as it is, since a deployment can be looked at without that file.
func (a *app) resolveOperator(command *cobra.Command) error {
	if !command.Flags().Changed("operator") {
		return nil
	}
	flag, ours := command.Flag("operator").Value.(*operatorFlag)
	if !ours {
		return nil
	}
	cfg, _, err := a.readConfig()
	if err != nil {
		return err
	}
	// The flag is tried as a code and as it was typed, since reading a code turns an alias's hyphens into underscores.
	for _, name := range []string{string(*flag.into), flag.given} {
		if operator, known := cfg.Operator(name); known {
			*flag.into = operator.ID
		}
	}
	return nil
}

func addOwnerFlags(command *cobra.Command, tenant *cdr.TenantID, account *cdr.AccountID) {
	command.Flags().Var(textFlag{ownid.Into(tenant)}, "tenant", "only the tenant with this `ID`")
	command.Flags().Var(textFlag{ownid.Into(account)}, "account", "only the account with this `ID`")
}

func addFilterFlags(command *cobra.Command, filter *store.Filter) {
	addOperatorFlag(command, &filter.Operator)
	command.Flags().Var(textFlag{&filter.Day}, "day", "only the settlement day `DATE`")
}

func (a *app) addEncodingFlag(command *cobra.Command) {
	command.Flags().Var(textFlag{&a.reading.Encoding}, "encoding",
		"read text that is not UTF-8 in this code `PAGE`, such as windows-1256")
}

func (a *app) addReadingFlags(command *cobra.Command) {
	a.addEncodingFlag(command)
	command.Flags().Var(textFlag{&a.reading.DateOrder}, "date-order",
		"read dates like 03/04/2026 in this `ORDER`: day-first or month-first")
}
