package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/input/follow"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

const (
	// pollInterval is the longest that a new line waits to be read.
	pollInterval = 250 * time.Millisecond
	// stopGrace is how long the lines in hand may take after a signal.
	stopGrace = 10 * time.Second
	// A backlog is sorted in rounds of at most this size, which bounds the scratch disk.
	maxRoundLines = 5_000_000
	maxRoundBytes = 1 << 30
	// warningInterval spaces out warnings of one kind.
	warningInterval = time.Minute
)

const followHelp = `

With --follow it goes on reading each file as it grows, through rotation and
truncation, until Ctrl-C or SIGTERM. Run again, it goes on where it stopped.
The files must be plain text: JSON Lines, CSV or a gateway's log.`

// followFlags is the flags with which ingest and send follow logs.
type followFlags struct {
	on    bool
	state string
}

func (f *followFlags) addTo(command *cobra.Command) {
	command.Long += followHelp
	command.Flags().BoolVar(&f.on, "follow", false, "keep reading the files as they grow and are rotated")
	command.Flags().Var(pathFlag{&f.state}, "state",
		"with --follow, keep the position in `DIR`, not in the data folder or $XDG_STATE_HOME/cdrctl")
}

// wanted reports whether either flag was given.
func (f followFlags) wanted() bool { return f != followFlags{} }

// checkFollowing refuses what cannot be followed, and returns the folder for the positions.
func (a *app) checkFollowing(flags followFlags, given files) (folder string, err error) {
	if !flags.on {
		return "", usagef("--state is for --follow")
	}
	if given.none() {
		return "", usagef("name a log to follow")
	}
	for _, path := range slices.Concat(given.receipts, given.submissions) {
		if err := follow.Check(path); err != nil {
			return "", err
		}
	}

	if flags.state != "" {
		return flags.state, nil
	}
	if a.data != "" {
		return a.data.path("follow"), nil
	}
	if state := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(state) {
		return filepath.Join(state, "cdrctl", "follow"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", usagef("%v; name a folder for the position with --state DIR", err)
	}
	return filepath.Join(home, ".local", "state", "cdrctl", "follow"), nil
}

// follower reads logs in rounds. A round takes all that the logs have gained,
// orders it by event time as ingest orders its files, has it delivered, and only
// then saves the positions. So a backlog gives the ledger that its files would.
type follower struct {
	app     *app
	config  *config.Config
	source  *source.Source
	scratch string
	logs    []followedLog
	ignored map[string]bool // the warnings of ignored columns that were given
}

type followedLog struct {
	*follow.Log
	options source.Options
}

// round is what was read of the logs since their positions were saved.
type round struct {
	spool        *intake.Spool // nil until a line gives an item
	lines, bytes int
}

// openFollower returns a follower that the caller must close.
func (a *app) openFollower(cfg *config.Config, given files, folder, destination string) (*follower, error) {
	from, err := given.source(cfg)
	if err != nil {
		return nil, err
	}
	scratch, err := a.data.makeScratch()
	if err != nil {
		return nil, err
	}
	f := &follower{app: a, config: cfg, source: from, scratch: scratch, ignored: map[string]bool{}}
	// Submissions are read last, so that a round has those of all its receipts.
	for i, path := range slices.Concat(given.receipts, given.submissions) {
		submissions := i >= len(given.receipts)
		options := follow.Options{Path: path, Folder: folder, Destination: destination, Warn: a.warn}
		if submissions {
			options.Destination += " submissions"
		}
		log, err := follow.Open(options)
		if err != nil {
			f.close()
			return nil, err
		}
		f.logs = append(f.logs, followedLog{log, given.options(cfg, submissions)})
		file, behind := log.Place()
		a.tell("Following %s from line %s.", printable(file), number(behind+1))
	}
	return f, nil
}

func (f *follower) close() {
	for _, log := range f.logs {
		_ = log.Close() // the process is ending, and with it the lock
	}
}

// errStopped means that a signal came while the destination was away.
var errStopped = errors.New("stopped")

// run follows the logs until stop ends, and then returns nil. It calls deliver,
// which must drain the spool, for each round that has items, and between after every round.
func (f *follower) run(stop context.Context, deliver func(context.Context, *intake.Spool) error, between func(context.Context)) error {
	work, cancel := context.WithCancel(context.WithoutCancel(stop))
	defer cancel()
	context.AfterFunc(stop, func() { time.AfterFunc(stopGrace, cancel) })

	for {
		isLast := stop.Err() != nil // what was written before the signal is still taken
		err := f.takeRound(work, deliver)
		if errors.Is(err, errStopped) || errors.Is(err, context.Canceled) {
			f.app.warn("stopped before the last lines were all taken; the same command reads them again, and records none twice")
			return nil
		}
		if err != nil || isLast {
			return err
		}
		between(stop)
		select {
		case <-time.After(pollInterval):
		case <-stop.Done():
		}
	}
}

func (f *follower) takeRound(ctx context.Context, deliver func(context.Context, *intake.Spool) error) error {
	var r round
	err := f.gather(ctx, &r)
	if r.spool != nil {
		defer r.spool.Close()
	}
	if err == nil && r.spool != nil {
		err = deliver(ctx, r.spool)
	}
	if err != nil {
		return err
	}
	for _, log := range f.logs {
		if err := log.Save(); err != nil {
			return err
		}
	}
	return nil
}

// gather reads the logs in turn, until it has caught up with all or the round is full.
func (f *follower) gather(ctx context.Context, r *round) error {
	for behind := true; behind && r.lines < maxRoundLines && r.bytes < maxRoundBytes; {
		if err := ctx.Err(); err != nil {
			return err
		}
		behind = false
		for _, log := range f.logs {
			more, err := log.Read(func(batch follow.Batch) (json.RawMessage, error) {
				return f.addBatch(r, batch, log.options)
			})
			if err != nil {
				return err
			}
			behind = behind || more
		}
	}
	return nil
}

// addBatch puts a batch's items in the round, and returns the reader's state after them.
func (f *follower) addBatch(r *round, batch follow.Batch, options source.Options) (json.RawMessage, error) {
	reader := f.source.NewLines(options)
	if batch.State != nil {
		if err := reader.UnmarshalJSON(batch.State); err != nil {
			return nil, fmt.Errorf("%s: its saved position: %w", batch.File, err)
		}
	}
	if batch.NewFile {
		reader.NextFile()
	}
	for _, line := range batch.Lines {
		item, ok, err := reader.Read(line.Text, line.Number)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", batch.File, err)
		}
		r.lines++
		r.bytes += len(line.Text)
		if !ok {
			continue
		}
		if r.spool == nil {
			r.spool = intake.NewSpool(f.config, f.scratch)
		}
		if err := r.spool.Add(intake.InputOfItem(batch.File, item)); err != nil {
			return nil, err
		}
	}
	if err := reader.Verdict(); err != nil {
		return nil, fmt.Errorf("%s: %w", batch.File, err)
	}
	f.warnOfIgnored(batch.File, reader.Warning())
	return reader.MarshalJSON()
}

// warnOfIgnored gives each warning once. JSON may have other members in each batch, so there is a limit.
func (f *follower) warnOfIgnored(file, warning string) {
	const most = 20
	if warning == "" || f.ignored[warning] || len(f.ignored) == most {
		return
	}
	f.ignored[warning] = true
	f.app.warn("%s: %s", printable(file), warning)
}

// persist tries something until it works. It gives up, with errStopped, only once stop has ended.
func (a *app) persist(stop context.Context, try func() error) error {
	policy := pacing.Backoff{First: 250 * time.Millisecond, Most: 5 * time.Second}
	var warned time.Time
	for failures := 1; ; failures++ {
		err := try()
		if err == nil {
			if failures > 1 {
				a.tell("Going on, after %s.", counted(failures-1, "failed attempt"))
			}
			return nil
		}
		if stop.Err() == nil && time.Since(warned) >= warningInterval {
			a.warn("%v; the lines wait, and this is tried again until it works", err)
			warned = time.Now()
		}
		if !policy.Wait(stop, failures) {
			return errStopped
		}
	}
}

// withoutCredentials returns servers' URLs without users and passwords, so that a new password is no new destination.
func withoutCredentials(urls string) string { return userAndPassword.ReplaceAllString(urls, "") }

var userAndPassword = regexp.MustCompile(`[^/@,\s]*@|\bpassword\s*=\s*[^&\s]*`)
