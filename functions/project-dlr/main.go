// Command project-dlr turns receipts from NATS and HTTP into rated, chained
// records, and keeps the submissions that bare receipts are matched with.
package main

import (
	"context"
	"time"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

var subscriptions = []bus.Subscription{
	{Durable: catalog.ProjectDLR.Name, Subjects: []cdr.EventType{cdr.EventReceipt}},
	{Durable: catalog.ProjectDLR.Name + "-submissions", Subjects: []cdr.EventType{cdr.EventSubmission}},
}

const tidyInterval = 10 * time.Minute

func main() { function.Main(catalog.ProjectDLR, setup) }

// setup returns no [function.Work]: this function acts on what is sent to it, and needs no waking.
func setup(ctx context.Context, r *function.Runtime) function.Work {
	cfg := r.Env.Config()
	transit := r.Env.Transit()
	announce := func() {}
	if cfg != nil && cfg.ReceiptEvents {
		announce = r.Announce
	}
	warnings := newWarnings(r)
	commits := newCommitter(r, announce, warnings, function.Stage(r, cfg, transit, intake.New))
	senders := newAccess(ctx, r)
	r.Accept = endpoint{commits, senders}.accept
	r.Paths = []string{submissionsPath}
	r.Callbacks = callbacks{cfg, commits, senders, warnings}.serve
	r.Registry.MustRegister(health{r})
	r.Go(func(serving, _ context.Context) { commits.tidyEvery(serving, tidyInterval) })
	if r.Bus == nil {
		return nil
	}
	for _, subscription := range subscriptions {
		r.Go(func(serving, working context.Context) {
			r.Bus.Consume(serving, subscription, func(messages []bus.Message) error {
				return commits.take(working, inputsOf(messages))
			})
		})
	}
	return nil
}

func inputsOf(messages []bus.Message) []intake.Input {
	inputs := make([]intake.Input, len(messages))
	for i, m := range messages {
		inputs[i] = intake.InputOf(m)
	}
	return inputs
}
