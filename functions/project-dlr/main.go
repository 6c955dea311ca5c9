// Command project-dlr turns receipts from NATS and HTTP into rated, chained records.
package main

import (
	"context"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

var receipts = bus.Subscription{Durable: catalog.ProjectDLR.Name, Subjects: []cdr.EventType{cdr.EventReceipt}}

func main() { function.Main(catalog.ProjectDLR, setup) }

// setup returns no work: nothing here is ever due but what is sent.
func setup(_ context.Context, r *function.Runtime) function.Work {
	cfg, transit := r.Env.Config(), r.Env.Transit()
	commits := newCommitter(r, settings.Once(func(ctx context.Context) (*intake.Intake, error) {
		key, err := transit.Open(ctx)
		if err != nil {
			return nil, err
		}
		if err := r.DB.CheckSchema(ctx); err != nil {
			return nil, err
		}
		return intake.New(ctx, r.DB, cfg, key)
	}))
	r.Accept = newEndpoint(r, commits).accept
	r.Registry.MustRegister(health{r})
	if r.Bus != nil {
		r.Go(func(serving, working context.Context) {
			r.Bus.Consume(serving, receipts, func(messages []bus.Message) error {
				inputs := make([]intake.Input, len(messages))
				for i, m := range messages {
					inputs[i] = intake.Input{Source: fmt.Sprint("nats:", m.Stream), Line: int64(m.Sequence), Text: m.Data}
				}
				return commits.take(working, inputs)
			})
		})
	}
	return nil
}
