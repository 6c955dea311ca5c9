package intake

import (
	"context"
	"errors"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Tidy records the orphans whose submissions came just before a crash, expires what has gone
// unanswered for as long as the configuration allows, and prunes old submissions. Call it now and then.
func (in *Intake) Tidy(ctx context.Context) (Summary, error) {
	t := in.begin()
	resolving := t.takeWoken(ctx)
	return t.summary, errors.Join(resolving, t.expireAndPrune(ctx))
}

func (t *taking) expireAndPrune(ctx context.Context) (err error) {
	t.summary.Expired, err = t.expireDue(ctx)
	if err != nil {
		return err
	}
	if err := unanswered.ForgetAnswered(ctx, t.db); err != nil {
		return err
	}
	_, err = t.db.Prune(ctx)
	return err
}

// takeWoken takes again the parked receipts for which a submission has come.
func (t *taking) takeWoken(ctx context.Context) error {
	batch := t.batcher(func(inputs []Input) error { return t.take(ctx, inputs) })
	if err := t.eachWoken(ctx, batch.add); err != nil {
		return err
	}
	return batch.flush()
}

func (t *taking) eachWoken(ctx context.Context, visit func(Input) error) error {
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
