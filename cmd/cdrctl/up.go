package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"strings"

	"github.com/gofrs/flock"
	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"
	"golang.org/x/crypto/ssh"
	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/local/frontdoor"
	"github.com/ghasi-sms/cdr-mediation/internal/local/natsserver"
	"github.com/ghasi-sms/cdr-mediation/internal/local/platform"
	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/receiver"
)

// endpoints is DIR/endpoints.json. It exists while `up` is ready.
type endpoints struct {
	URL         string            `json:"url,omitempty"` // of --listen
	NATS        string            `json:"nats"`
	Token       string            `json:"token"`
	IngestToken string            `json:"ingestToken"`
	Functions   map[string]string `json:"functions"`
}

func (a *app) upCommand() *cobra.Command {
	var in inputs
	var fixed fixedAddresses
	command := &cobra.Command{
		Use:   "up",
		Short: "Run the functions on this machine, with NATS and cron",
		Long: `Up runs each function as its own process on loopback, with NATS, cron and the
data folder's database and regulator. It restarts a function that dies, and
stops them all on Ctrl-C. Other commands work on the folder meanwhile.

Once all are ready it writes DIR/endpoints.json: the URL of NATS, a token with
every scope, a short ingestToken for gateways, and the URL of each function.
The tokens go on working after a restart, and "cdrctl token" issues others. An
empty POST wakes a function at once. Their logs go to standard error.

The ports change at each start. For a gateway, fix them with --listen and
--nats-listen. Its callbacks then go to
http://HOST:PORT/ingest/sources/NAME?token=INGEST_TOKEN. Neither address has TLS.`,
		Example: `  cdrctl up --data ledger --tariffs tariffs.csv --accounts accounts.csv
  cdrctl up --data ledger --listen 8080 --nats-listen 4222
  cdrctl send --data ledger receipts.jsonl`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return a.up(command.Context(), in, &fixed) },
	}
	fixed.addTo(command)
	in.addPricingFlags(command)
	a.addReadingFlags(command)
	return command
}

func (a *app) up(ctx context.Context, in inputs, fixed *fixedAddresses) error {
	if a.data == "" {
		return usagef("name the data folder with --data DIR")
	}
	programs, err := platform.FindPrograms()
	if err != nil {
		return err
	}
	if _, err := a.data.makeScratch(); err != nil {
		return err
	}
	lock := flock.New(a.data.path("up.lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return err
	}
	if !locked {
		return fmt.Errorf("`cdrctl up` is running in %s already", a.data)
	}
	defer func() { _ = lock.Close() }() // the process is ending

	if err := a.removeEndpoints(); err != nil { // those of an `up` that was killed
		return err
	}
	defer fixed.release()
	if err := a.claim(fixed); err != nil {
		return err
	}
	return a.ingest(ctx, in, func(ledger ingested) error { return a.serveFunctions(ctx, programs, ledger, fixed) })
}

// serveFunctions runs the functions until ctx ends, with NATS and the regulator's drop unless the settings name others.
func (a *app) serveFunctions(ctx context.Context, programs platform.Programs, ledger ingested, fixed *fixedAddresses) (err error) {
	secrets, err := a.deriveCredentials(ctx, ledger.transit)
	if err != nil {
		return err
	}
	running := endpoints{NATS: a.env.Get(settings.NATSURL), Token: secrets.token, IngestToken: secrets.ingestTokens[0]}
	if running.NATS == "" {
		nats, err := natsserver.Start(natsserver.Options{
			Folder: a.data.path("nats"),
			Host:   fixed.nats.Host,
			Port:   fixed.nats.Port,
			Token:  secrets.natsToken,
			Key:    secrets.natsKey,
		})
		if err != nil {
			return err
		}
		defer nats.Close()
		running.NATS = nats.URL()
	}
	shared := a.sharedSettings(running.NATS, secrets.issuer)
	var drop *sftpdrop.Server
	if a.usesLocalDrop() {
		drop, err = sftpdrop.Start(a.data.regulator())
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, drop.Close()) }()
	}

	settingsOf := func(f catalog.Function) map[settings.Name]string {
		given := maps.Clone(shared)
		given[settings.DatabaseURL] = ledger.url
		if ledger.private {
			given[settings.DatabaseURL] += "&role=" + f.Role
		}
		if f.Name == catalog.ProjectDLR.Name {
			given[settings.IngestToken] = strings.Join(secrets.ingestTokens, " ")
		}
		if f.Name == catalog.DeliverExport.Name && drop != nil {
			maps.Copy(given, dropSettings(drop))
		}
		return given
	}
	local := platform.Platform{Programs: programs, Zone: ledger.config.Zone, Log: a.stderr, Settings: settingsOf}
	ctx, stop := context.WithCancel(ctx)
	beside, ctx := errgroup.WithContext(ctx) // if the front door fails, all stops
	err = local.Run(ctx, func(urls map[string]string) error {
		running.Functions = urls
		if drop != nil {
			beside.Go(func() error {
				a.playRegulator(ctx, urls[catalog.DeliverExport.Name])
				return nil
			})
		}
		if fixed.listener != nil {
			running.URL = "http://" + frontdoor.FromHere(fixed.listener.Addr())
			beside.Go(func() error { return a.serveFrontDoor(ctx, fixed.listener, urls) })
		}
		return a.announce(running)
	})
	stop()
	removeErr := a.removeEndpoints()
	besideErr := beside.Wait()
	return errors.Join(err, removeErr, besideErr)
}

// sharedSettings returns the settings that every function gets. They trust the
// folder's own issuer of tokens, unless the environment names other keys.
func (a *app) sharedSettings(natsURL string, issuer auth.Local) map[settings.Name]string {
	shared := map[settings.Name]string{settings.NATSURL: natsURL, settings.ConfigFile: a.configFile(), "TMPDIR": a.data.scratch()}
	for name := range a.env.Defaults {
		shared[name] = a.env.Get(name)
	}
	if a.env.Get(settings.JWKSURL) == "" && a.env.Get(settings.JWKS) == "" {
		shared[settings.JWKS] = issuer.JWKS()
		shared[settings.JWTIssuer] = auth.LocalIssuer
	}
	return shared
}

// playRegulator answers what is delivered, and wakes the courier to collect that.
func (a *app) playRegulator(ctx context.Context, courier string) {
	regulator := receiver.Receiver{Folder: a.data.regulator(), Keys: a.env.KeysFolder()}
	err := watchDrop(ctx, regulator, func(cdr.Answer) error { return nil }, func() {
		_ = platform.Wake(ctx, courier) // its next tick would collect them too
	})
	if err != nil {
		a.warn("the regulator's side has stopped: %v", err)
	}
}

func dropSettings(drop *sftpdrop.Server) map[settings.Name]string {
	cfg := drop.Config()
	return map[settings.Name]string{
		settings.SFTPURL:     "sftp://" + cfg.User + "@" + cfg.Address + cfg.Folder,
		settings.SFTPKey:     drop.ClientKey(),
		settings.SFTPHostKey: string(ssh.MarshalAuthorizedKey(cfg.HostKey)),
	}
}

// announce writes endpoints.json, and says that `up` is ready.
func (a *app) announce(running endpoints) error {
	text, err := json.MarshalIndent(running, "", "  ")
	if err != nil {
		return err
	}
	if err := renameio.WriteFile(a.data.endpoints(), append(text, '\n'), 0o600); err != nil {
		return err
	}
	if a.json {
		return writeJSON(a.stdout, running)
	}
	var lines strings.Builder
	for _, f := range catalog.All() {
		fmt.Fprintf(&lines, "%-18s %s\n", f.Name, running.Functions[f.Name])
	}
	if running.URL != "" {
		fmt.Fprintf(&lines, "\n%-18s %s/ingest/\n", "receipts", running.URL)
		fmt.Fprintf(&lines, "%-18s %s/ingest/sources/NAME\n", "callbacks", running.URL)
		fmt.Fprintf(&lines, "%-18s %s/v1/cdr\n", "API", running.URL)
	}
	_, err = fmt.Fprintf(a.stdout, "%s\nReady; NATS and the tokens are in %s. Ctrl-C stops.\n", &lines, a.data.endpoints())
	return err
}

func (a *app) removeEndpoints() error {
	if err := os.Remove(a.data.endpoints()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
