package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

func (a *app) sendCommand() *cobra.Command {
	var given files
	var following followFlags
	command := &cobra.Command{
		Use:   "send FILE...",
		Short: "Publish receipts to NATS",
		Long: `Send publishes any submissions to sms.message.submitted, then the receipts to
sms.dlr.inbound in order of event time, and ends once JetStream has them all.
Bad lines are sent too, for project-dlr to quarantine. Sending a file again
records nothing twice.

With --data it sends to that folder's "cdrctl up"; otherwise to CDR_NATS_URL.`,
		Example: `  cdrctl send --data ledger receipts.jsonl
  CDR_NATS_URL=nats://nats:4222 cdrctl send receipts.jsonl
  CDR_NATS_URL=nats://nats:4222 cdrctl send --source kannel --follow /var/log/kannel/access.log`,
		RunE: func(command *cobra.Command, receipts []string) error {
			given.receipts = receipts
			if given.none() {
				return usagef("name a file of receipts")
			}
			if following.wanted() {
				return a.sendFollowing(command.Context(), given, following)
			}
			return a.send(command.Context(), given)
		},
	}
	given.addFileFlags(command)
	following.addTo(command)
	a.addEncodingFlag(command)
	return command
}

func (a *app) send(ctx context.Context, given files) error {
	nats, err := a.findNATS()
	if err != nil {
		return err
	}
	cfg, _, err := a.readConfig()
	if err != nil {
		return err
	}
	spool, err := a.readFiles(ctx, cfg, given)
	if err != nil {
		return err
	}
	defer spool.Close()
	sent, err := step(a, "Sending", func() (sent int, err error) {
		err = spool.Drain(func(inputs []intake.Input) error {
			sent += len(inputs)
			return nats.Publish(ctx, messagesOf(inputs))
		})
		return sent, err
	})
	if err != nil {
		return fmt.Errorf("%w; some receipts may be sent, and it is safe to send them all again", err)
	}
	return a.printSent(sent)
}

func messagesOf(inputs []intake.Input) []bus.Message {
	messages := make([]bus.Message, len(inputs))
	for i, input := range inputs {
		messages[i] = bus.Message{Subject: cdr.EventReceipt, Data: input.Text}
		if input.Submission {
			messages[i].Subject = cdr.EventSubmission
		}
	}
	return messages
}

func (a *app) printSent(sent int) error {
	if a.json {
		return writeJSON(a.stdout, map[string]int{"sent": sent})
	}
	_, err := fmt.Fprintf(a.stdout, "Sent %s.\n", counted(sent, "message"))
	return err
}

// findNATS returns the NATS that the settings name, or else that of the data folder's running `up`.
func (a *app) findNATS() (*bus.Bus, error) {
	if a.env.Get(settings.NATSURL) == "" {
		if a.data == "" {
			return nil, usagef("name a data folder with --data DIR, or a NATS server with %s", settings.NATSURL)
		}
		running, err := a.readEndpoints()
		if err != nil {
			return nil, err
		}
		a.env.Defaults[settings.NATSURL] = running.NATS
	}
	nats := a.env.Bus(nil)
	return nats, a.env.Err()
}

func (a *app) readEndpoints() (running endpoints, err error) {
	path := a.data.endpoints()
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return running, fmt.Errorf("nothing runs in %s; start it with `cdrctl up --data DIR`", a.data)
	}
	if err != nil {
		return running, fmt.Errorf("%s: %w", path, err)
	}
	if err := json.Unmarshal(text, &running); err != nil {
		return running, fmt.Errorf("%s: %w", path, err)
	}
	return running, nil
}
