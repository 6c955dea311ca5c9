// Command cdrctl turns delivery receipts into a signed ledger and TAP files,
// and lets people look at and verify both. It works on a data folder or on a
// deployment. Results go to standard output, and all else to standard error.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// The exit codes.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// memoryLimit makes the collector work harder well before the process reaches 256 MiB.
const memoryLimit = 176 << 20

// version is set when a release is built.
var version string

func main() {
	cobra.EnableCommandSorting = false
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryLimit)
	}
	// A closed pipe must be an error and not a death, or `| head` would leave the database running.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	ctx = trace.Start(ctx, "")
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// app is what every command shares.
type app struct {
	stdout, stderr io.Writer

	env *settings.Env // set once the flags are read

	data       dataFolder
	configPath string
	json       bool
	reading    config.Files // from flags, over those of the config file
}

// execute runs one command line, and returns its exit code.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := &app{stdout: stdout, stderr: stderr}
	root := a.rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		a.env = &settings.Env{Defaults: a.data.defaults()}
		return a.resolveOperator(command)
	}

	command, err := root.ExecuteContextC(ctx)
	if a.env != nil {
		a.env.Close()
	}
	_, misused := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitDone
	case misused || a.env == nil: // cobra refused it before any command started
		a.tell("cdrctl: %v\nSee '%s --help'.", err, command.CommandPath())
		return exitUsage
	case ctx.Err() != nil:
		a.tell("cdrctl: interrupted; run the same command again to finish")
	default:
		a.tell("cdrctl: %v", err)
	}
	return exitFailed
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "cdrctl",
		Short: "Turn SMS delivery receipts into a signed ledger and TAP files",
		Long: `cdrctl turns SMS delivery receipts into rated records in a hash chain, seals
and signs each hour, and delivers each day to the regulator as TAP 3.12 files.

With --data, everything lives in one folder. Without, cdrctl works on a
deployment, through the same settings as its functions.

Results go to standard output, progress and warnings to standard error.
The exit code is 0 when done, 1 on failure and 2 on a mistake of usage.`,
		Example: `  cdrctl run --data ledger --tariffs tariffs.csv --accounts accounts.csv receipts.jsonl
  cdrctl status --data ledger
  cdrctl verify --data ledger`,
		Version:       buildVersion(),
		RunE:          needSubcommand,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	flags := root.PersistentFlags()
	flags.StringVar((*string)(&a.data), "data", "", "keep the database, keys, files and the regulator's drop in the folder `DIR`")
	flags.StringVar(&a.configPath, "config", "", "read operators, zone and limits from the YAML `FILE`")
	flags.BoolVar(&a.json, "json", false, "print one JSON object a line")

	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	group("Work:", a.runCommand(), a.ingestCommand(), a.upCommand(), a.sendCommand())
	group("Look:", a.statusCommand(), a.recordsCommand(), a.rollupsCommand(), a.exportsCommand(), a.auditLogCommand())
	group("Bill:", a.pricingCommand(), a.quoteCommand(), a.balancesCommand(), a.chargesCommand(),
		a.usageCommand(), a.marginsCommand(), a.invoicesCommand())
	group("Put right:", a.adjustCommand(), a.rerateCommand(), a.jobsCommand(),
		a.quarantineCommand(), a.orphansCommand(), a.unansweredCommand(), a.replayCommand())
	group("Check:", a.verifyCommand(), a.reconcileCommand(), a.proofCommand(), a.auditCommand(), a.tapCommand(), a.regulatorCommand())
	group("Keep:", a.checkpointCommand(), a.monthsCommand(), a.archiveCommand(), a.restoreCommand(), a.holdsCommand())
	group("Set up:", a.migrateCommand(), a.keysCommand(), a.schemasCommand(), a.tokenCommand())
	return root
}

// needSubcommand is the RunE of a command that only groups others, so that using it alone is a mistake of usage.
func needSubcommand(command *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usagef("unknown command %q", args[0])
	}
	command.SetOut(command.ErrOrStderr())
	return errors.Join(command.Usage(), usagef("name a command"))
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}
