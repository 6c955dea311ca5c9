package intake

import (
	"cmp"
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

// needsMessage reports whether a receipt's message must be looked for. If its state is not
// final, only its event needs to know, unless the message's operator may give the state another meaning.
func (in *Intake) needsMessage(r *receipt) bool {
	return r.refusal == nil && (r.final() || r.operatorInDoubt || in.config.ReceiptEvents)
}

// describe finds out what it can of the messages of some receipts, and makes a row of each that it can.
// The receipts are all of one operator, or all of none.
func (t *taking) describe(ctx context.Context, db database.Holder, receipts []*receipt, stored submission.Version, book *rating.Book) error {
	if !stored.Empty {
		err := t.matchBare(ctx, db, those(receipts, func(r *receipt) bool { return r.bare }))
		if err != nil {
			return err
		}
		err = t.drawOnSubmissions(ctx, db, those(receipts, (*receipt).wantsSubmissions))
		if err != nil {
			return err
		}
	}
	err := t.takeRecordedOperators(ctx, db, those(receipts, func(r *receipt) bool { return r.row.Operator == "" }))
	if err != nil {
		return err
	}
	for _, r := range receipts {
		if err := t.makeRow(ctx, r, book); err != nil {
			return err
		}
	}
	return nil
}

// wantsSubmissions reports whether all of a message's submissions must be read: to fill a
// receipt that names it, or to count the parts of one whose submission does not say how many it has.
func (r *receipt) wantsSubmissions() bool {
	return r.matched() && (!r.bare || r.message.segments == 0)
}

// drawOnSubmissions gives receipts what they lack from the submissions of their messages.
func (t *taking) drawOnSubmissions(ctx context.Context, db database.Holder, receipts []*receipt) error {
	stored, err := submission.OfMessages(ctx, db, messagesOf(receipts))
	if err != nil {
		return err
	}
	receipts = those(receipts, func(r *receipt) bool { return len(stored[r.row.MessageID]) > 0 })
	submitted := make(map[cdr.MessageID][]sent, len(stored))
	for id, all := range stored {
		submitted[id], err = t.revealAll(ctx, all)
		if err != nil {
			return err
		}
	}
	answered := answers{}
	for _, r := range receipts {
		if !r.bare {
			t.drawOn(r, submitted[r.row.MessageID])
		}
		answered.add(r)
	}
	for _, r := range receipts {
		if r.message.segments == 0 {
			t.countParts(r, submitted[r.row.MessageID], answered)
		}
	}
	return nil
}

func (in *Intake) revealAll(ctx context.Context, stored []*submission.Stored) (all []sent, err error) {
	all = make([]sent, len(stored))
	for i, s := range stored {
		all[i], err = in.reveal(ctx, s)
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// drawOn fills a receipt that names its message from the submission that fits it best.
func (t *taking) drawOn(r *receipt, submitted []sent) {
	keys := t.keysOf(r.matchID)
	mismatches := func(s sent) []int {
		return []int{
			oneIf(!r.operatorInDoubt && s.Operator != r.row.Operator),
			oneIf(r.matchID != "" && !slices.Contains(keys, s.Key)),
			oneIf(r.contradicts(s.message)),
		}
	}
	best := slices.MinFunc(submitted, func(a, b sent) int {
		return cmp.Or(
			slices.Compare(mismatches(a), mismatches(b)), r.fitOf(a.Stored).compare(r.fitOf(b.Stored)),
			cmp.Compare(a.Operator, b.Operator), cmp.Compare(a.Key, b.Key))
	})
	if r.operatorInDoubt {
		t.giveOperator(r, best.Operator)
	}
	r.message.fillFrom(best.message)
	if best.Operator == r.row.Operator {
		r.message.fillRouteFrom(best.message)
		r.part = best.Stored
	}
}

func oneIf(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

// giveOperator reads a receipt again as one of that operator, whose zone, states and ids then apply.
func (t *taking) giveOperator(r *receipt, operator cdr.OperatorID) {
	input := r.Input
	input.operator = operator
	t.newParser().parse(input, r)
}

// takeRecordedOperators gives a receipt that has no operator that of its message's record, if there is one. It is then a repeat.
func (t *taking) takeRecordedOperators(ctx context.Context, db database.Holder, receipts []*receipt) error {
	histories, err := history.Of(ctx, db, messagesOf(receipts))
	if err != nil {
		return err
	}
	for _, r := range receipts {
		versions := histories[r.row.MessageID]
		// A link that no operator has may well be another operator's.
		if len(versions) > 0 && r.noOperator.reason != reasonUnknownOperator {
			t.giveOperator(r, versions.Latest().Operator)
		}
	}
	return nil
}

// makeRow turns a receipt whose message is described into a row that lacks only its price and its place.
func (t *taking) makeRow(ctx context.Context, r *receipt, book *rating.Book) error {
	if r.refusal != nil || !r.described() {
		return nil
	}
	r.fillRow(t.config, t.parser.now)
	r.owner = book.TenantOf(r.row.AccountID)
	r.row.TenantID = cmp.Or(r.row.TenantID, r.owner)
	if !r.final() {
		return nil
	}
	return t.keeper.Hide(ctx, &r.row, r.message.parties)
}

// fillRow fills in all that follows from the message and the configuration.
func (r *receipt) fillRow(cfg *config.Config, now cdr.Instant) {
	row := &r.row
	r.message.writeTo(&row.Record)
	row.ErrorCode = maskOwnNumbers(row.ErrorCode, r.message.parties)
	row.SubmittedAt = cmp.Or(row.SubmittedAt, r.submitDate)
	row.EventTime = cmp.Or(r.ownTime, row.SubmittedAt, now)
	row.UTCOffset = cfg.Zone.Offset(row.EventTime)
	row.ServiceCenterAddress = cfg.ServiceCenter
	if isE164(row.SMSCID) {
		row.ServiceCenterAddress = cdr.Address(row.SMSCID)
	}
	if row.SourceEventID.IsZero() {
		row.SourceEventID = derivedEventID(&row.Record)
	}
}

var eventNamespace = uuid.MustParse("6f1c2a0e-5d0b-4c57-9a3e-cd7a11e7d001")

// derivedEventID leaves the numbers out: the rest of its input is in the row,
// so they could be found by trying them all.
func derivedEventID(r *cdr.Record) cdr.EventID {
	name := r.MessageID.Append(make([]byte, 0, 128))
	name = append(name, " "+string(r.Operator)+" "+string(r.FinalState)+" "...)
	name = r.EventTime.Append(name)
	return cdr.EventID(uuid.NewSHA1(eventNamespace, name))
}

// those returns the receipts that pass, in order.
func those(receipts []*receipt, pass func(*receipt) bool) (passed []*receipt) {
	for _, r := range receipts {
		if pass(r) {
			passed = append(passed, r)
		}
	}
	return passed
}

// messagesOf returns the message of each receipt, once.
func messagesOf(receipts []*receipt) []cdr.MessageID {
	ids := make([]cdr.MessageID, 0, len(receipts))
	seen := make(map[cdr.MessageID]bool, len(receipts))
	for _, r := range receipts {
		if id := r.row.MessageID; !seen[id] {
			seen[id] = true
			ids = append(ids, id)
		}
	}
	return ids
}
