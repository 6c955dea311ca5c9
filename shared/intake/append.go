package intake

import (
	"context"
	"slices"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// appendBatch takes receipts of one operator in one transaction. They were described while the submissions stood as seen.
func (t *taking) appendBatch(ctx context.Context, tally *tally, receipts []*receipt, seen submission.Version) error {
	tx, err := t.db.BeginAppend(ctx, receipts[0].row.Operator)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	book, err := t.rates.Book(ctx, tx.Pricing())
	if err != nil {
		return err
	}
	if err := t.lookAgain(ctx, tx, receipts, seen, book); err != nil {
		return err
	}
	claimed, err := tally.claim(ctx, tx, receipts)
	if err != nil {
		return err
	}
	if err := t.recordAll(ctx, tx, tally, claimed, book); err != nil {
		return err
	}
	if err := noteRefusals(ctx, tx, receipts); err != nil {
		return err
	}
	notes, err := tally.finish(ctx, tx)
	if err != nil {
		return err
	}
	return tx.Commit(ctx, notes)
}

// lookAgain keeps submissions out until the commit. If any has come since the
// receipts were described, or an account has changed hands, it describes them again.
func (t *taking) lookAgain(ctx context.Context, tx *store.Append, receipts []*receipt, seen submission.Version, book *rating.Book) error {
	stored, err := submission.HoldToMatch(ctx, tx, t.config.OperatorIDs())
	if err != nil {
		return err
	}
	ownerChanged := func(r *receipt) bool { return r.owner != book.TenantOf(r.row.AccountID) }
	if stored == seen && !slices.ContainsFunc(receipts, ownerChanged) {
		return nil
	}
	p := t.newParser()
	receipts = those(receipts, t.needsMessage)
	for _, r := range receipts {
		input := r.Input
		input.operator = r.row.Operator // it must stay with the chain that is held
		p.parse(input, r)
	}
	return t.describe(ctx, tx, receipts, stored, book)
}

// recordAll judges each receipt in turn, and adds the row of each that is accepted.
func (t *taking) recordAll(ctx context.Context, tx *store.Append, tally *tally, receipts []*receipt, book *rating.Book) error {
	finals := those(receipts, func(r *receipt) bool { return r.refusal == nil && r.final() })
	if err := t.db.MakePartitions(ctx, newestHour(finals)); err != nil {
		return err
	}
	known, err := t.lookout.lookUp(ctx, tx, finals, tally.retry, t.config.Limits.ReceiptsPerBatch)
	if err != nil {
		return err
	}
	now := cdr.InstantOf(time.Now())
	for _, r := range receipts {
		v, err := t.judge(ctx, r, known, tx.OpenHour())
		if err != nil {
			return err
		}
		if v == accepted {
			addOriginal(tx, &r.row, book, now)
			known.add(&r.row)
		} else if r.final() {
			known.doubt(&r.row)
		}
		if v.isConflict() && t.mayReplace(r) {
			tally.replacements = append(tally.replacements, r)
			continue
		}
		if err := tally.settle(ctx, r, v); err != nil {
			return err
		}
	}
	return known.confirm(ctx, tx)
}

// addOriginal prices a row, and adds it in its event's hour if that is still to come.
func addOriginal(tx *store.Append, row *cdr.Row, book *rating.Book, now cdr.Instant) {
	row.ID = cdr.NewID()
	row.CreatedAt = now
	row.Price = book.Price(&row.Record)
	row.SetCost(book.Cost(&row.Record))
	tx.Advance(min(row.EventTime, now).Hour())
	tx.Add(row)
}

func newestHour(receipts []*receipt) cdr.Hour {
	var newest cdr.Instant
	for _, r := range receipts {
		newest = max(newest, r.row.EventTime)
	}
	return newest.Hour()
}
