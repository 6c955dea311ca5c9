package main

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/local/frontdoor"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
)

// fixedAddresses are those of `up` that stay the same from one start to the next.
type fixedAddresses struct {
	http, nats frontdoor.Address
	listener   net.Listener // on http, once that is claimed
}

func (f *fixedAddresses) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.Var(textFlag{&f.http}, "listen",
		"serve project-dlr under /ingest/ and the API under /v1/cdr at `HOST:PORT`; a port alone means 127.0.0.1")
	flags.Var(textFlag{&f.nats}, "nats-listen", "serve NATS at `HOST:PORT`; a port alone means 127.0.0.1")
}

// claim takes the HTTP address and tries that of NATS, so that a port in use
// is found before anything starts. Callers that come from now on wait until
// the functions are ready. Call release afterwards, even after an error.
func (a *app) claim(f *fixedAddresses) (err error) {
	if f.nats.Given() && a.env.Get(settings.NATSURL) != "" {
		return usagef("--nats-listen is for the folder's own NATS, but %s names another; keep one", settings.NATSURL)
	}
	if f.http.Given() {
		f.listener, err = f.http.Listen()
		if err != nil {
			return fmt.Errorf("--listen: %w", err)
		}
	}
	if f.nats.Given() {
		trial, err := f.nats.Listen()
		if err != nil {
			return fmt.Errorf("--nats-listen: %w", err)
		}
		_ = trial.Close() // NATS opens its own, and says so if it cannot
	}
	for _, warning := range f.warnings() {
		a.warn("%s", warning)
	}
	return nil
}

func (f *fixedAddresses) release() {
	if f.listener != nil {
		_ = f.listener.Close() // it is closed already if it was served
	}
}

func (f *fixedAddresses) warnings() (warnings []string) {
	for _, address := range []frontdoor.Address{f.http, f.nats} {
		if address.Exposed() {
			warnings = append(warnings, fmt.Sprintf(
				"%s is not loopback and has no TLS: tokens and phone numbers travel in clear. Keep it to a private network, or put a TLS proxy in front", address))
		}
	}
	return warnings
}

// serveFrontDoor runs until ctx ends. The urls are those of the functions, by name.
func (a *app) serveFrontDoor(ctx context.Context, listener net.Listener, urls map[string]string) error {
	door := frontdoor.Door{
		Ingest: strings.TrimPrefix(urls[catalog.ProjectDLR.Name], "http://"),
		API:    strings.TrimPrefix(urls[catalog.API.Name], "http://"),
		Log:    slog.New(slog.NewJSONHandler(a.stderr, nil)),
	}
	if err := door.Serve(ctx, listener); err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	return nil
}
