package intake

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// hotMonths is how long records stay in the database, beyond their own month.
const hotMonths = 13

// appendBatch takes receipts of one operator in one transaction.
func (in *Intake) appendBatch(ctx context.Context, receipts []*receipt) (*account, error) {
	var candidates []*cdr.Row
	var newest cdr.Instant
	for _, r := range receipts {
		newest = max(newest, r.row.EventTime)
		if r.outcome == "" {
			candidates = append(candidates, &r.row)
		}
	}
	if err := in.db.MakePartitions(ctx, newest.Hour()); err != nil {
		return nil, err
	}
	// Each lost race turns at least one candidate into a duplicate, so this ends.
	for lost := 0; ; lost++ {
		account := newAccount(in.keeper)
		account.notes.NewestReceipt = newest
		err := in.tryAppend(ctx, receipts, candidates, account)
		if !errors.Is(err, store.ErrRaced) || lost > len(candidates) {
			return account, err
		}
	}
}

func (in *Intake) tryAppend(ctx context.Context, receipts []*receipt, candidates []*cdr.Row, account *account) error {
	tx, err := in.db.BeginAppend(ctx, receipts[0].row.Operator)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	book, err := in.rates.Book(ctx, tx)
	if err != nil {
		return err
	}
	recorded, err := tx.RecordedKeys(ctx, candidates)
	if err != nil {
		return err
	}
	now := cdr.InstantOf(time.Now())
	for _, r := range receipts {
		outcome, refusal := judge(r, recorded, tx.OpenHour())
		if outcome == cdr.Recorded {
			row := &r.row
			row.ID, row.CreatedAt = cdr.NewID(), now
			row.Price = book.Price(&row.Record)
			tx.Advance(min(row.EventTime, now).Hour())
			tx.Add(row)
			recorded.Add(row.SourceEventID, row.MessageID)
		}
		if err := account.settle(ctx, r, outcome, refusal); err != nil {
			return err
		}
	}
	return tx.Commit(ctx, account.notes)
}

// judge decides a receipt's outcome against what is recorded.
func judge(r *receipt, recorded store.ReceiptKeys, open cdr.Hour) (cdr.Outcome, *refusal) {
	if r.outcome != "" {
		return r.outcome, r.refusal
	}
	if message, seen := recorded.Events[r.row.SourceEventID]; seen && message != r.row.MessageID {
		return cdr.Quarantined, refuse(reasonEventReused, fieldEventID, "already recorded for another message; give each receipt its own")
	}
	if _, seen := recorded.Messages[r.row.MessageID]; seen {
		return cdr.Duplicate, nil
	}
	if r.row.EventTime < open.Start() && r.row.EventTime < hotSince(open) {
		return cdr.Quarantined, refuse(reasonTooOld, fieldEventTime,
			fmt.Sprintf("more than %d months before the open hour; check the sender's clock", hotMonths))
	}
	return cdr.Recorded, nil
}

// hotSince returns the start of the hot data. It follows the chain and not the
// clock, so that old traffic gives the same ledger whenever it is run.
func hotSince(open cdr.Hour) cdr.Instant {
	year, month, _ := open.Start().Time().Date()
	return cdr.InstantOf(time.Date(year, month-hotMonths, 1, 0, 0, 0, 0, time.UTC))
}
