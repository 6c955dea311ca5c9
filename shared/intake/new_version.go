package intake

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/revise"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// newVersion works out the rows of a replacement. If there can be none, its error is a [fault.Conflict] that says why.
func (t *taking) newVersion(ctx context.Context, r *receipt, versions history.History, by store.Action, book *rating.Book) (*replacement, error) {
	old, err := t.replaceable(ctx, versions.Latest())
	if err != nil {
		return nil, err
	}
	draft, err := t.overlay(ctx, r, &versions[0], old, book)
	if err != nil {
		return nil, err
	}
	row := &draft.row
	if row.Operator != old.Operator {
		void := old.Row
		void.Price = cdr.Price{Currency: old.Currency, Priced: true}
		revise.CarryCost(book, &old.Row, &void) // the first operator was still handed the message
		by.Reason = cmp.Or(by.Reason, fmt.Sprintf("the message went by %s", row.Operator))
		revise.Supersede(&void, old, cdr.Void, by)
		void.VoidReason = "OTHER"
		row.Adjustment = cdr.Adjustment{Reason: history.ReasonAfter(void.ID), TicketID: by.Ticket, IssuedBy: by.Actor}
		return &replacement{draft, old, &void}, nil
	}

	row.Price, err = revise.Price(book, &store.AdjustmentRequest{Type: cdr.Correction}, &old.Record, &row.Record)
	if err != nil {
		return nil, fault.Conflict.Errorf("no tariff prices what would replace %s; load one, and resubmit", old.ID)
	}
	if revise.MovesCurrency(&old.Record, row.Price) {
		return nil, fault.Conflict.Errorf("%s is owed in %s and would be in %s; re-rate it to 0 first", old.ID, old.Currency, row.Currency)
	}
	revise.CarryCost(book, &old.Row, row)
	by.Reason = cmp.Or(by.Reason, "later input was taken in its place")
	revise.Supersede(row, old, cdr.Correction, by)
	return &replacement{draft, old, row}, nil
}

// replaceable returns the whole row of a message's latest version, if that may be replaced.
func (t *taking) replaceable(ctx context.Context, latest *history.Version) (*store.Version, error) {
	if latest.AdjustmentType == cdr.Void {
		return nil, fault.Conflict.Errorf("its message was voided by %s, which is final; write it off", latest.ID)
	}
	before := cdr.Position{Hour: latest.Hour, Sequence: latest.Sequence - 1}
	found, err := t.db.Candidates(ctx, store.ReRate{}, store.Stretch{Operator: latest.Operator, Past: before, End: latest.Position}, 1)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, fault.Conflict.Errorf("%s is archived; first bring %s back with `cdrctl restore`", latest.ID, latest.Hour.Month())
	}
	old := &found[0]
	if old.Depth >= revise.MaxDepth {
		return nil, fault.Conflict.Errorf("%s has been adjusted %d times, so more needs approval; use `cdrctl adjust`, and write this off", old.ID, old.Depth)
	}
	// One altered row must not stop the receipts of its batch. Verification names it.
	return old, fault.Conflict.Mark(revise.CheckIntact(old))
}

// overlay returns a conflicting input with the row that it makes of its message. What it lacks stays as the old version has it.
func (t *taking) overlay(ctx context.Context, r *receipt, first *history.Version, old *store.Version, book *rating.Book) (*receipt, error) {
	parties, err := t.keeper.Reveal(ctx, &old.Row)
	if err != nil {
		return nil, err
	}
	draft := *r
	if r.Submission {
		// A submission says nothing of the delivery.
		draft.row = old.Row
		draft.ownTime = old.EventTime
		draft.message.reference, draft.message.link = "", ""
	} else if !first.Archived {
		// What a person has corrected comes before what the receipt took from its submission.
		draft.message = t.ownMessageOf(r)
		draft.message.fillFrom(correctedSince(&first.Record, &old.Record))
		draft.message.fillFrom(&r.message)
		draft.message.fillRouteFrom(&r.message)
	}
	recorded := messageOf(&old.Record, parties)
	draft.message.fillFrom(recorded)
	if draft.row.Operator == old.Operator {
		draft.message.fillRouteFrom(recorded)
	}
	if err := t.makeRow(ctx, &draft, book); err != nil {
		return nil, err
	}
	if isAnothers(draft.owner, draft.row.TenantID) {
		return nil, fault.Conflict.Errorf("what would replace %s has one tenant and another's account; set both tenantId and accountId", old.ID)
	}
	return &draft, nil
}

// ownMessageOf returns what a receipt itself says of its message.
func (t *taking) ownMessageOf(r *receipt) message {
	if r.bare {
		return message{}
	}
	own := *r
	t.giveOperator(&own, r.row.Operator)
	return own.message
}

// correctedSince returns what a message's latest version states otherwise than its first, of the things that its bill rests on.
func correctedSince(first, latest *cdr.Record) *message {
	return &message{
		tenant:     ifChanged(first.TenantID, latest.TenantID),
		account:    ifChanged(first.AccountID, latest.AccountID),
		segments:   ifChanged(first.Segments, latest.Segments),
		direction:  ifChanged(first.Direction, latest.Direction),
		chargeType: ifChanged(first.ChargeType, latest.ChargeType),
		indicator:  ifChanged(first.BillingIndicator, latest.BillingIndicator),
	}
}

func ifChanged[T comparable](was, is T) (changed T) {
	if was != is {
		changed = is
	}
	return changed
}
