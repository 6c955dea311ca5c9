package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/receiver"
)

func (a *app) regulatorCommand() *cobra.Command {
	var regulator receiver.Receiver
	var variants []string
	var watch bool
	var address string
	command := &cobra.Command{
		Use:   "regulator",
		Short: "Be the receiving side: check delivered files, and answer them",
		Long: `Regulator checks the signature, hash, sequence and content of each file in a drop
folder, and writes its answer beside it. It needs public keys and no database.
With --data, "run" and "up" do this by themselves.

With --listen it also takes files by HTTPS, from clients that CDR_TLS_CLIENT_CA
vouches for, under the certificate CDR_TLS_CERT and its key CDR_TLS_KEY.`,
		Example: `  cdrctl regulator --folder /srv/sftp/incoming --keys public-keys --watch
  cdrctl regulator --data ledger`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if a.data != "" {
				regulator.Folder = cmp.Or(regulator.Folder, a.data.regulator())
			}
			regulator.Keys = cmp.Or(regulator.Keys, keys.Folder(a.env.Get(settings.KeysDir)))
			if regulator.Folder == "" || regulator.Keys == "" {
				return usagef("name the drop with --folder and the public keys with --keys, or give --data")
			}
			if _, err := os.Stat(string(regulator.Keys)); err != nil { // else every file would be refused
				return err
			}
			for _, variant := range variants {
				regulator.Variants = append(regulator.Variants, cdr.SchemaVariant(variant))
			}
			if address != "" {
				return a.receiveByHTTPS(command.Context(), regulator, address)
			}
			if watch {
				return watchDrop(command.Context(), regulator, a.printAnswer, func() {})
			}
			return regulator.AnswerAll(command.Context(), a.printAnswer)
		},
	}
	flags := command.Flags()
	flags.StringVar(&regulator.Folder, "folder", "", "the drop `FOLDER`")
	flags.StringVar((*string)(&regulator.Keys), "keys", "", "the `FOLDER` of the sender's public keys")
	flags.StringSliceVar(&variants, "accept", nil, "reject a file unless its schema variant is in this `LIST`")
	flags.BoolVar(&watch, "watch", false, "go on until stopped")
	flags.StringVar(&address, "listen", "", "take files by HTTPS at `HOST:PORT` too, until stopped")
	return command
}

func (a *app) printAnswer(answer cdr.Answer) error {
	if a.json {
		return writeJSON(a.stdout, answer)
	}
	line := strings.TrimSpace(fmt.Sprintf("%s  %s  %s", answer.FileName, answer.Status, answer.Detail))
	_, err := fmt.Fprintln(a.stdout, printable(line))
	return err
}

// watchDrop answers the files that come into the drop, until ctx ends. It calls
// visit for each answer, and answered after each look that gave at least one.
func watchDrop(ctx context.Context, regulator receiver.Receiver, visit func(cdr.Answer) error, answered func()) error {
	const interval = 250 * time.Millisecond
	pause := pacing.Backoff{First: interval, Most: interval}
	var lastLook time.Time
	for more := true; more; more = pause.Wait(ctx, 1) {
		folder, err := os.Stat(regulator.Folder)
		if err != nil {
			return err
		}
		// Skip the look if the folder last changed well before the last one. The margin is for file systems with coarse times.
		if folder.ModTime().Add(2 * time.Second).Before(lastLook) {
			continue
		}
		lastLook = time.Now()
		answers := 0
		err = regulator.AnswerAll(ctx, func(answer cdr.Answer) error {
			answers++
			return visit(answer)
		})
		if err != nil && ctx.Err() == nil {
			return err
		}
		if answers > 0 {
			answered()
		}
	}
	return nil
}

func (a *app) receiveByHTTPS(ctx context.Context, regulator receiver.Receiver, address string) error {
	a.env.Require(settings.TLSClientCA, "the authority of the sender's certificate")
	config := a.env.ServerTLS()
	if err := a.env.Err(); err != nil {
		return err
	}
	config.ClientAuth = tls.RequireAndVerifyClientCert
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	a.tell("Listening at https://%s", listener.Addr())
	server := &http.Server{Handler: regulator, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() { stop(server.Serve(tls.NewListener(listener, config))) }()
	err = watchDrop(ctx, regulator, a.printAnswer, func() {})
	if _, failed := errors.AsType[net.Error](context.Cause(ctx)); failed {
		err = context.Cause(ctx)
	}
	return errors.Join(err, server.Close())
}
