package intake

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// matcher is [store.Store.Match], or the same within a transaction.
type matcher func(context.Context, cdr.OperatorID, []store.Wanted) ([]store.Submission, error)

// correlate gives bare receipts of one operator the messages of their submissions, in one query.
func (in *Intake) correlate(ctx context.Context, match matcher, receipts []*receipt, now cdr.Instant) error {
	if len(receipts) == 0 {
		return nil
	}
	wanted := make([]store.Wanted, len(receipts))
	for i, r := range receipts {
		wanted[i] = store.Wanted{MatchKey: r.matchKey, At: cmp.Or(r.own.eventTime, r.own.submittedAt)}
	}
	submissions, err := match(ctx, receipts[0].row.Operator, wanted)
	if err != nil {
		return err
	}
	for i, r := range receipts {
		if s := submissions[i]; !s.MessageID.IsZero() {
			if err := in.adopt(ctx, r, s, now); err != nil {
				return err
			}
		}
	}
	return nil
}

func (in *Intake) adopt(ctx context.Context, r *receipt, s store.Submission, now cdr.Instant) error {
	packed, err := in.keeper.RevealSubmission(ctx, s)
	if err == nil {
		err = unpackMessage(packed, r)
	}
	if err != nil {
		return err
	}
	row := &r.row
	row.MessageID, row.SourceEventID, row.SMSCID = s.MessageID, r.own.eventID, cmp.Or(r.own.smscID, row.SMSCID)
	row.EventTime, row.SubmittedAt = r.own.eventTime, cmp.Or(s.SubmittedAt, r.own.submittedAt)
	r.doubtful = s.SubmittedAt != 0 && r.own.submittedAt > s.SubmittedAt+maxClockSkew
	if r.complete(in.config, now); !r.final() {
		return nil
	}
	return in.keeper.Hide(ctx, row, r.parties)
}

// byOperator returns the receipts that pass, in order, grouped with the largest group first.
func byOperator(receipts []*receipt, pass func(*receipt) bool) [][]*receipt {
	groups := map[cdr.OperatorID][]*receipt{}
	for _, r := range receipts {
		if pass(r) {
			groups[r.row.Operator] = append(groups[r.row.Operator], r)
		}
	}
	return slices.SortedFunc(maps.Values(groups), func(a, b []*receipt) int { return len(b) - len(a) })
}

// submit stores submissions of one operator in one transaction.
func (in *Intake) submit(ctx context.Context, account *account, submissions []*receipt) (err error) {
	stored := make([]store.Submission, len(submissions))
	for i, r := range submissions {
		stored[i] = store.Submission{MatchKey: r.matchKey, MessageID: r.row.MessageID, SubmittedAt: r.row.SubmittedAt}
		if err := in.keeper.HideSubmission(ctx, r.row.Operator, &stored[i], packMessage(r)); err != nil {
			return err
		}
		account.submitted(r)
	}
	account.summary.due, err = in.db.AddSubmissions(ctx, submissions[0].row.Operator, stored, account.notes)
	return err
}

// Tidy records the orphans whose submissions came just before a crash, and
// prunes old submissions. Call it now and then.
func (in *Intake) Tidy(ctx context.Context) (Summary, error) {
	t := in.begin()
	resolving := t.resolveOrphans(ctx)
	_, pruning := in.db.Prune(ctx)
	return t.summary, errors.Join(resolving, pruning)
}

// resolveOrphans takes again the orphans for whose ids a submission has come.
func (t *taking) resolveOrphans(ctx context.Context) error {
	batch := t.batcher(func(inputs []Input) error { return t.take(ctx, inputs) })
	if err := t.eachDueOrphan(ctx, batch.add); err != nil {
		return err
	}
	return batch.flush()
}

func (t *taking) eachDueOrphan(ctx context.Context, visit func(Input) error) error {
	return t.db.EachDueOrphan(ctx, func(entry store.Parked) error {
		input, err := t.inputOf(ctx, entry)
		if err != nil {
			return err
		}
		return visit(input)
	})
}

func (in *Intake) inputOf(ctx context.Context, entry store.Parked) (Input, error) {
	text, err := in.keeper.RevealInput(ctx, entry)
	return Input{Source: entry.Source, Line: entry.Line, Text: text, Submission: entry.Submission, entry: entry.ID}, err
}
