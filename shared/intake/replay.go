package intake

import (
	"cmp"
	"context"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// InputOf returns a NATS message as input.
func InputOf(m bus.Message) Input {
	return Input{Source: "nats:" + m.Stream, Line: int64(m.Sequence), Text: m.Data, Submission: m.Subject == cdr.EventSubmission}
}

// Replay writes an audit entry, and then takes part of an input stream again.
// What was recorded before counts as duplicate.
func (in *Intake) Replay(ctx context.Context, from *bus.Bus, r store.StreamRange, by store.Action) (Summary, error) {
	r.Subject = cmp.Or(r.Subject, cdr.EventReceipt)
	switch {
	case from == nil:
		return Summary{}, fault.Conflict.Errorf("no NATS server is set")
	case r.Subject != cdr.EventReceipt && r.Subject != cdr.EventSubmission:
		return Summary{}, fault.Invalid.Errorf("subject: write %s or %s", cdr.EventReceipt, cdr.EventSubmission)
	case r.First == 0 || r.Last < r.First:
		return Summary{}, fault.Invalid.Errorf("give a first and a last sequence number, from 1 and in that order")
	}
	if err := in.db.AuditStreamReplay(ctx, r, by); err != nil {
		return Summary{}, err
	}
	t := in.begin()
	err := t.takeAll(ctx, func(visit func(Input) error) error {
		return from.Reread(ctx, r.Subject, r.First, r.Last, func(m bus.Message) error { return visit(InputOf(m)) })
	})
	return t.summary, err
}
