package intake

import (
	"context"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

// holdToRecord settles a submission. If its message was recorded without it, and it would change the price, it is a conflict.
// It is stored all the same, so that the receipt of its part finds the message.
func (s *submitting) holdToRecord(ctx context.Context, r *receipt) error {
	versions := s.histories[r.row.MessageID]
	if len(versions) == 0 {
		return s.tally.settle(ctx, r, accepted)
	}
	late := *r // a second try of the transaction must count afresh
	attempts := s.attemptsOf(s.submitted[r.row.MessageID], s.operator, r.message.parties.To)
	if r.message.segments == 0 && versions.Latest().Operator == s.operator {
		// Fewer ids than the record has parts only means that more are to come.
		late.message.segments = min(max(countUnrefused(attempts, nil), versions.Latest().Segments), maxSegments)
	}
	changes, err := s.changesPrice(ctx, &late, versions, s.book)
	switch {
	case err != nil:
		return err
	case !changes:
		return s.tally.settle(ctx, r, accepted)
	case r.replaces:
		s.tally.replacements = append(s.tally.replacements, &late)
		return nil
	}
	return s.tally.settle(ctx, r, quarantined(cameLate(versions.Latest())))
}

func cameLate(latest *history.Version) *refusal {
	return refuse(reasonConflict, field.MessageID,
		fmt.Sprintf("this submission came after %s, and would change its price; resubmit with --replace, or write it off", latest.ID))
}

// changesPrice reports whether a submission would give its message a bill that none of its versions has.
func (t *taking) changesPrice(ctx context.Context, r *receipt, versions history.History, book *rating.Book) (bool, error) {
	latest := versions.Latest()
	if latest.Archived || latest.AdjustmentType == cdr.Void {
		return false, nil
	}
	// One to another recipient says nothing of this record. Its receipt will be the conflict.
	same, err := t.sameRecipient(ctx, r, &latest.Record)
	if err != nil || !same {
		return false, err
	}
	for i := range versions {
		recorded := &versions[i].Record
		stated := *recorded
		m := r.message
		m.fillFrom(messageOf(recorded, cdr.Parties{}))
		m.writeTo(&stated)
		if !versions[i].Archived && sameBill(book, recorded, &stated) {
			return false, nil
		}
	}
	return true, nil
}

// sameBill reports whether the same account owes the same for two records. Without a tariff, it goes by what a tariff would.
func sameBill(book *rating.Book, a, b *cdr.Record) bool {
	if a.AccountID != b.AccountID || (a.BillingIndicator == cdr.Free) != (b.BillingIndicator == cdr.Free) {
		return false
	}
	priceOfA, priceOfB := book.Price(a), book.Price(b)
	if !priceOfA.Priced || !priceOfB.Priced {
		return priceOfA == priceOfB && a.Segments == b.Segments && a.Direction == b.Direction
	}
	return priceOfA.Currency == priceOfB.Currency && priceOfA.Charge == priceOfB.Charge
}
