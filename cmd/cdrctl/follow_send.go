package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// sendFollowing is `send --follow`.
func (a *app) sendFollowing(stop context.Context, logs files, flags followFlags) error {
	folder, err := a.checkFollowing(flags, logs)
	if err != nil {
		return err
	}
	url := a.env.Get(settings.NATSURL)
	s := sender{app: a, stop: stop, toUp: url == "" && a.data != ""}
	var destination string
	switch {
	case !s.toUp:
		destination = "nats " + withoutCredentials(url)
		s.nats, err = a.findNATS()
	case flags.state == "":
		destination = "up" // the position is in the folder, and moves with it
	default:
		destination, err = filepath.Abs(string(a.data))
	}
	if err != nil {
		return err
	}
	cfg, _, err := a.readConfig()
	if err != nil {
		return err
	}
	f, err := a.openFollower(cfg, logs, folder, destination)
	if err != nil {
		return err
	}
	defer f.close()

	err = f.run(stop, s.send, func(context.Context) {})
	if err != nil && s.sent == 0 {
		return err
	}
	return errors.Join(err, a.printSent(s.sent))
}

// sender publishes a follower's rounds.
type sender struct {
	app  *app
	stop context.Context
	nats *bus.Bus
	sent int

	// toUp is set if NATS is that of the data folder's `up`, whose address may change when it restarts.
	toUp      bool
	upStarted time.Time // when the `up` that nats leads to wrote its endpoints
}

func (s *sender) send(ctx context.Context, spool *intake.Spool) error {
	return spool.Drain(func(inputs []intake.Input) error {
		messages := messagesOf(inputs)
		err := s.app.persist(s.stop, func() error {
			if err := s.findUp(); err != nil {
				return err
			}
			return s.nats.Publish(ctx, messages)
		})
		if err == nil {
			s.sent += len(messages)
		}
		return err
	})
}

// findUp connects to the `up` that runs now, unless that is done.
func (s *sender) findUp() (err error) {
	if !s.toUp {
		return nil
	}
	var started time.Time
	if info, err := os.Stat(s.app.data.endpoints()); err == nil {
		started = info.ModTime()
	}
	if s.nats != nil && started.Equal(s.upStarted) {
		return nil
	}
	if s.nats != nil {
		s.nats.Close()
	}
	delete(s.app.env.Defaults, settings.NATSURL) // findNATS put the last address there
	s.upStarted = started
	s.nats, err = s.app.findNATS()
	return err
}
