package intake

import (
	"cmp"
	"context"
	"slices"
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
	newest, err := in.newestReceipts(ctx)
	if err != nil {
		return 0, err
	}
	filter.Closed = false
	if err := unanswered.AuditExpiry(ctx, in.db, filter, by); err != nil {
		return 0, err
	}
	return in.expire(ctx, filter, newest)
}

// expireDue goes by each operator's newest receipt, and not by the clock. So an outage, or old
// traffic that is loaded file by file, expires no message whose receipt is still to be read.
// Nor does it expire one whose receipt waits in a queue.
func (in *Intake) expireDue(ctx context.Context) (expired int64, err error) {
	if in.config.ExpireAfterDays == 0 {
		return 0, nil
	}
	newest, err := in.newestReceipts(ctx)
	if err != nil {
		return 0, err
	}
	for operator, at := range newest {
		recorded, err := in.expire(ctx, unanswered.Filter{Operator: operator, Before: at - in.patience(), Silent: true}, newest)
		expired += recorded
		if err != nil {
			return expired, err
		}
	}
	return expired, nil
}

// patience is how long a message waits for its receipt.
func (in *Intake) patience() cdr.Instant {
	return cmp.Or(cdr.Instant(in.config.ExpireAfterDays)*oneDay, matchWindow)
}

// newestReceipts returns the time of the newest receipt of each operator that has had one.
func (in *Intake) newestReceipts(ctx context.Context) (map[cdr.OperatorID]cdr.Instant, error) {
	chains, err := in.db.Chains(ctx)
	newest := map[cdr.OperatorID]cdr.Instant{}
	for _, c := range chains {
		if c.NewestReceipt != 0 {
			newest[c.Operator] = min(c.NewestReceipt, cdr.InstantOf(time.Now()))
		}
	}
	return newest, err
}

// expire gives each message a receipt that says EXPIRED, but for those that another operator has answered.
// None is dated after its operator's newest real receipt, so that it closes no day early.
func (in *Intake) expire(ctx context.Context, filter unanswered.Filter, newest map[cdr.OperatorID]cdr.Instant) (recorded int64, err error) {
	filter.Unrecorded = true
	for {
		page, err := unanswered.Page(ctx, in.db, filter, unanswered.Key{}, in.config.Limits.ReceiptsPerBatch)
		if err != nil || len(page) == 0 {
			return recorded, err
		}
		// A message that is silent at two operators expires at the last that it was submitted to.
		slices.SortStableFunc(page, func(a, b unanswered.Message) int { return cmp.Compare(b.SubmittedAt, a.SubmittedAt) })
		var inputs []Input
		var expired []unanswered.Key
		seen := map[cdr.MessageID]bool{}
		for _, m := range page {
			if seen[m.ID] {
				continue
			}
			seen[m.ID] = true
			at := max(m.SubmittedAt, min(m.SubmittedAt+in.patience(), newest[m.Operator]))
			inputs = append(inputs, expiryOf(m, at))
			expired = append(expired, m.Key)
		}
		slices.Reverse(inputs) // so that none makes an older one late
		summary, err := in.Take(ctx, inputs)
		recorded += summary.Recorded
		if err != nil {
			return recorded, err
		}
		if err := unanswered.MarkExpired(ctx, in.db, expired); err != nil {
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
