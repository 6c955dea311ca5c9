package intake

import (
	"cmp"
	"context"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Expire writes an audit entry, and then records the unanswered messages that match as EXPIRED. It returns how many it recorded.
func (in *Intake) Expire(ctx context.Context, filter unanswered.Filter, by store.Action) (int64, error) {
	if by.Ticket == "" {
		return 0, fault.Invalid.Errorf("an expiry needs a ticket")
	}
	newest, err := in.newestReceipt(ctx)
	if err != nil {
		return 0, err
	}
	filter.Closed = false
	if err := unanswered.AuditExpiry(ctx, in.db, filter, by); err != nil {
		return 0, err
	}
	return in.expire(ctx, filter, newest)
}

// expireDue goes by the newest receipt and not by the clock. So an outage, or old
// traffic that is loaded file by file, expires no message whose receipt is still to be read.
// Nor does it expire one whose receipt waits in quarantine.
func (in *Intake) expireDue(ctx context.Context) (int64, error) {
	if in.config.ExpireAfterDays == 0 {
		return 0, nil
	}
	newest, err := in.newestReceipt(ctx)
	if err != nil || newest == 0 {
		return 0, err
	}
	return in.expire(ctx, unanswered.Filter{Before: newest - in.patience(), Silent: true}, newest)
}

// patience is how long a message waits for its receipt.
func (in *Intake) patience() cdr.Instant {
	return cmp.Or(cdr.Instant(in.config.ExpireAfterDays)*oneDay, matchWindow)
}

func (in *Intake) newestReceipt(ctx context.Context) (newest cdr.Instant, err error) {
	chains, err := in.db.Chains(ctx)
	for _, c := range chains {
		newest = max(newest, c.NewestReceipt)
	}
	return min(newest, cdr.InstantOf(time.Now())), err
}

// expire gives each message a receipt that says EXPIRED. None is dated after the newest real one, so that it closes no day early.
func (in *Intake) expire(ctx context.Context, filter unanswered.Filter, newest cdr.Instant) (recorded int64, err error) {
	for {
		page, err := unanswered.Page(ctx, in.db, filter, cdr.MessageID{}, in.config.Limits.ReceiptsPerBatch)
		if err != nil || len(page) == 0 {
			return recorded, err
		}
		inputs := make([]Input, len(page))
		messages := make([]cdr.MessageID, len(page))
		for i, m := range page {
			at := max(m.SubmittedAt, min(m.SubmittedAt+in.patience(), newest))
			inputs[i], messages[i] = expiryOf(m, at), m.ID
		}
		summary, err := in.Take(ctx, inputs)
		recorded += summary.Recorded
		if err != nil {
			return recorded, err
		}
		if err := unanswered.MarkExpired(ctx, in.db, messages); err != nil {
			return recorded, err
		}
	}
}

func expiryOf(m unanswered.Message, at cdr.Instant) Input {
	receipt := field.Values{
		field.MessageID: m.ID.Append(nil), field.OperatorID: []byte(m.Operator),
		field.FinalState: []byte(cdr.Expired), field.EventTime: at.Append(nil), field.ErrorCode: []byte("UNANSWERED"),
	}
	return Input{Source: "unanswered", Text: receipt.AppendJSON(nil)}
}
