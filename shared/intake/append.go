package intake

import (
	"context"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// hotMonths is how long records stay in the database, beyond their own month.
const hotMonths = 13

// appendBatch takes sound receipts of one operator in one transaction.
func (in *Intake) appendBatch(ctx context.Context, account *account, receipts []*receipt) error {
	tx, err := in.db.BeginAppend(ctx, receipts[0].row.Operator)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	if err := in.lookAgain(ctx, tx, account, receipts); err != nil {
		return err
	}
	candidates := make([]*cdr.Row, 0, len(receipts))
	var newest cdr.Instant
	for _, r := range receipts {
		if r.final() {
			candidates, newest = append(candidates, &r.row), max(newest, r.row.EventTime)
		}
	}
	if err := in.db.MakePartitions(ctx, newest.Hour()); err != nil {
		return err
	}
	book, err := in.rates.Book(ctx, tx.Pricing())
	if err != nil {
		return err
	}
	recorded, err := in.lookout.recorded(ctx, tx, candidates, account.retry, in.config.Limits.ReceiptsPerBatch)
	if err != nil {
		return err
	}
	now := cdr.InstantOf(time.Now())
	var unconfirmed []*cdr.Row
	for _, r := range receipts {
		if _, claimed := account.claims[r.entry]; !r.entry.IsZero() && !claimed {
			continue // someone else has dealt with it
		}
		v := judge(r, recorded, tx.OpenHour())
		if row := &r.row; v.outcome == cdr.Recorded {
			row.ID, row.CreatedAt = cdr.NewID(), now
			row.Price = book.Price(&row.Record)
			row.SetCost(book.Cost(&row.Record))
			tx.Advance(min(row.EventTime, now).Hour())
			tx.Add(row)
			recorded.Add(row.SourceEventID, row.MessageID, row.ID)
		} else if _, known := recorded.Events[row.SourceEventID]; r.final() && !known && !account.retry {
			unconfirmed = append(unconfirmed, row)
		}
		if err := account.settle(ctx, r, v); err != nil {
			return err
		}
	}
	if err := confirm(ctx, tx, unconfirmed, recorded); err != nil {
		return err
	}
	return tx.Commit(ctx, account.notes)
}

// lookAgain matches what is still unmatched, now that no submission can slip
// in before the commit, and claims the entries that are being taken again.
func (in *Intake) lookAgain(ctx context.Context, tx *store.Append, account *account, receipts []*receipt) (err error) {
	var unmatched []*receipt
	var entries []cdr.ParkedID
	for _, r := range receipts {
		if r.final() && in.needsMatch(r) {
			unmatched = append(unmatched, r)
		}
		if !r.entry.IsZero() {
			entries = append(entries, r.entry)
		}
	}
	if len(unmatched)+len(entries) == 0 {
		return nil
	}
	if err := tx.HoldSubmissions(ctx); err != nil {
		return err
	}
	if account.claims, err = tx.Claim(ctx, entries); err != nil {
		return err
	}
	return in.correlate(ctx, tx.Match, unmatched, account.now)
}

// verdict is a receipt's outcome.
type verdict struct {
	outcome cdr.Outcome
	refusal *refusal     // why it is parked
	record  cdr.RecordID // that it is a duplicate of
}

var orphaned = verdict{outcome: cdr.Orphaned, refusal: refuse(reasonNoSubmission, field.Reference, "matches no submission yet; send that")}

// judge decides a sound receipt's outcome against what is recorded.
func judge(r *receipt, recorded store.ReceiptKeys, open cdr.Hour) verdict {
	row := &r.row
	ofEvent, eventSeen := recorded.Events[row.SourceEventID]
	record, messageSeen := recorded.Messages[row.MessageID]
	switch {
	case !r.final():
		return verdict{outcome: cdr.NotFinal}
	case eventSeen && (!r.matched() || ofEvent == row.MessageID):
		return verdict{outcome: cdr.Duplicate, record: recorded.Messages[ofEvent]}
	case eventSeen:
		return verdict{outcome: cdr.Quarantined, refusal: refuse(reasonEventReused, field.EventID,
			"already recorded for another message; give each receipt its own")}
	case !r.matched(), messageSeen && r.doubtful: // the id is in use again, and its new submission is yet to come
		return orphaned
	case messageSeen:
		return verdict{outcome: cdr.Duplicate, record: record}
	case row.EventTime < open.Start() && row.EventTime < hotSince(open):
		return verdict{outcome: cdr.Quarantined, refusal: refuse(reasonTooOld, field.EventTime,
			fmt.Sprintf("more than %d months before the open hour; check the sender's clock", hotMonths))}
	}
	return verdict{outcome: cdr.Recorded}
}

// hotSince returns the start of the hot data. It follows the chain and not the
// clock, so that old traffic gives the same ledger whenever it is run.
func hotSince(open cdr.Hour) cdr.Instant {
	year, month, _ := open.Start().Time().Date()
	return cdr.InstantOf(time.Date(year, month-hotMonths, 1, 0, 0, 0, 0, time.UTC))
}
