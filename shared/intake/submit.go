package intake

import (
	"cmp"
	"context"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/parked"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

// submitting is the transaction that stores a batch of one operator's submissions.
type submitting struct {
	*taking
	tally    *tally
	operator cdr.OperatorID
	book     *rating.Book

	// submitted has every submission of the batch's messages: those that were stored, and those that are added.
	submitted map[cdr.MessageID][]sent
	histories map[cdr.MessageID]history.History

	added   []*submission.Stored
	awaited []unanswered.Message
}

// submit stores submissions of one operator in one transaction, and wakes the parked receipts that they may mend.
func (t *taking) submit(ctx context.Context, tally *tally, submissions []*receipt) error {
	book, err := t.rates.Book(ctx, t.db.Pricing())
	if err != nil {
		return err
	}
	s := &submitting{taking: t, tally: tally, operator: submissions[0].row.Operator, book: book}
	return database.InTransaction(ctx, t.db, func(ctx context.Context) error {
		if err := submission.HoldToChange(ctx, t.db, s.operator); err != nil {
			return err
		}
		claimed, err := tally.claim(ctx, t.db, submissions)
		if err != nil {
			return err
		}
		if err := s.load(ctx, messagesOf(claimed)); err != nil {
			return err
		}
		if err := s.judgeAll(ctx, claimed); err != nil {
			return err
		}
		return s.store(ctx, claimed)
	})
}

func (s *submitting) load(ctx context.Context, messages []cdr.MessageID) error {
	stored, err := submission.OfMessages(ctx, s.db, messages)
	if err != nil {
		return err
	}
	s.submitted = make(map[cdr.MessageID][]sent, len(messages))
	for id, all := range stored {
		s.submitted[id], err = s.revealAll(ctx, all)
		if err != nil {
			return err
		}
	}
	recorded, err := history.Recorded(ctx, s.db, messages)
	if err != nil {
		return err
	}
	s.histories, err = history.Of(ctx, s.db, recorded)
	return err
}

// judgeAll adds the whole batch before it holds any of it to a record, so that all the parts of a message are counted.
func (s *submitting) judgeAll(ctx context.Context, submissions []*receipt) error {
	var news []*receipt
	for _, r := range submissions {
		isNews, refusal, err := s.add(ctx, r)
		switch {
		case err != nil:
		case refusal != nil:
			err = s.tally.settle(ctx, r, quarantined(refusal))
		case isNews:
			news = append(news, r)
		default:
			err = s.tally.settle(ctx, r, accepted)
		}
		if err != nil {
			return err
		}
	}
	for _, r := range news {
		if err := s.holdToRecord(ctx, r); err != nil {
			return err
		}
	}
	return nil
}

var submittedOtherwise = refuse(reasonConflict, field.MessageID,
	"it was submitted under the same id with another recipient, account or size; resubmit with --replace if this one is right")

// add stores a submission unless it is stored already, and reports whether a record could have been made without what it says.
func (s *submitting) add(ctx context.Context, r *receipt) (isNews bool, _ *refusal, _ error) {
	if isAnothers(s.book.TenantOf(r.message.account), r.message.tenant) {
		return false, anothersAccount, nil
	}
	id := r.row.MessageID
	key := s.keyOf(r.matchID)
	at := slices.IndexFunc(s.submitted[id], func(other sent) bool { return other.Operator == s.operator && s.keyOf(string(other.Key)) == key })
	if at < 0 {
		return s.addNew(ctx, r, key)
	}
	earlier := &s.submitted[id][at]
	switch {
	case earlier.message.billsLike(&r.message):
		return !r.entry.IsZero(), nil, nil
	case !r.replaces:
		return false, submittedOtherwise, nil
	}
	earlier.message = &r.message
	if err := s.keeper.HideSubmission(ctx, earlier.Stored, r.message.pack()); err != nil {
		return false, nil, err
	}
	s.await(r)
	return true, nil, submission.Rewrite(ctx, s.db, earlier.Stored)
}

func (s *submitting) addNew(ctx context.Context, r *receipt, key submission.Key) (isNews bool, _ *refusal, _ error) {
	id := r.row.MessageID
	if len(s.submitted[id]) >= submission.MostOfMessage {
		return false, refuse(reasonInvalidField, field.MessageID, "its message has hundreds of submissions; give each message its own id"), nil
	}
	stored := &submission.Stored{
		Operator: s.operator, Key: key, Message: id, SubmittedAt: r.message.submittedAt, Refused: r.row.FinalState == cdr.Rejected,
	}
	if !slices.ContainsFunc(s.submitted[id], func(other sent) bool { return other.Operator == s.operator }) {
		s.await(r)
	}
	s.added = append(s.added, stored)
	s.submitted[id] = append(s.submitted[id], sent{stored, &r.message})
	return true, nil, s.keeper.HideSubmission(ctx, stored, r.message.pack())
}

// await makes a message unanswered until this operator has given it a final receipt.
func (s *submitting) await(r *receipt) {
	if slices.ContainsFunc(s.histories[r.row.MessageID], func(v history.Version) bool { return v.Operator == s.operator }) {
		return
	}
	s.awaited = append(s.awaited, unanswered.Message{
		Key: unanswered.Key{ID: r.row.MessageID, Operator: s.operator}, Account: r.message.account,
		Reference:   maskOwnNumbers(r.message.reference, r.message.parties),
		SubmittedAt: cmp.Or(r.message.submittedAt, s.parser.now),
	})
}

// billsLike reports whether two submissions under one id would give the same bill, to the same recipient.
func (m *message) billsLike(other *message) bool {
	var a, b cdr.Record
	m.writeTo(&a)
	other.writeTo(&b)
	return m.parties.To == other.parties.To && a.AccountID == b.AccountID && a.Segments == b.Segments &&
		a.Direction == b.Direction && a.ChargeType == b.ChargeType && a.BillingIndicator == b.BillingIndicator
}

func (s *submitting) store(ctx context.Context, submissions []*receipt) error {
	if err := submission.Add(ctx, s.db, s.added); err != nil {
		return err
	}
	if err := unanswered.Await(ctx, s.db, s.awaited); err != nil {
		return err
	}
	if err := s.wake(ctx, submissions); err != nil {
		return err
	}
	return s.tally.store(ctx, s.db)
}

func (s *submitting) wake(ctx context.Context, submissions []*receipt) error {
	waiting, err := parked.AnyWaiting(ctx, s.db)
	if err != nil || !waiting {
		return err
	}
	var ids, messages []string
	for _, r := range submissions {
		for _, key := range s.keysOf(r.matchID) {
			ids = append(ids, string(key))
		}
		messages = append(messages, messageKey(r.row.MessageID))
	}
	s.tally.summary.due, err = parked.Wake(ctx, s.db, s.operator, ids, messages)
	return err
}
