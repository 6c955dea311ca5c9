package intake

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// replacementsPerCommit bounds how long receipts wait for their chains.
const replacementsPerCommit = 200

// replaceConflicts takes the conflicts that were set aside because they may replace their messages' versions.
// That can take two chains, so it is not done while one is held.
func (t *taking) replaceConflicts(ctx context.Context) error {
	t.mu.Lock()
	conflicts := t.replacements
	t.replacements = nil
	t.mu.Unlock()

	slices.SortStableFunc(conflicts, func(a, b *receipt) int { return cmp.Compare(a.row.EventTime, b.row.EventTime) })
	// Each conflict of a message must see what the one before it did.
	for _, round := range inRounds(conflicts, func(_, _ *receipt) bool { return true }) {
		for some := range slices.Chunk(round, replacementsPerCommit) {
			if err := t.retrying(t.replace)(ctx, some); err != nil {
				return err
			}
		}
	}
	return nil
}

// replacement makes a conflicting input the latest version of its message.
type replacement struct {
	// draft is the input, with the row that it makes.
	draft *receipt
	old   *store.Version
	// adjustment replaces old. It is the draft's row if the operator is the same.
	// If not, it is a void, and the draft's row is an original that follows it.
	adjustment *cdr.Row
}

// replace settles conflicts of different messages in one transaction, which holds all of their chains.
func (t *taking) replace(ctx context.Context, tally *tally, conflicts []*receipt) error {
	if err := t.db.MakePartitions(ctx, newestHour(conflicts)); err != nil {
		return err
	}
	operators, err := t.chainsOf(ctx, conflicts)
	if err != nil {
		return err
	}
	return database.InTransaction(ctx, t.db, func(ctx context.Context) error {
		if err := history.HoldChains(ctx, t.db, operators); err != nil {
			return err
		}
		book, err := t.rates.Book(ctx, t.db.Pricing())
		if err != nil {
			return err
		}
		replacements, err := t.draftAll(ctx, tally, conflicts, operators, book)
		if err != nil {
			return err
		}
		if err := t.appendReplacements(ctx, replacements, operators, book); err != nil {
			return err
		}
		for _, done := range replacements {
			tally.summary.Replaced++
			if err := tally.settle(ctx, done.draft, accepted); err != nil {
				return err
			}
		}
		return tally.store(ctx, t.db)
	})
}

// chainsOf returns the operators of the conflicts, and those of the versions that they would replace.
func (t *taking) chainsOf(ctx context.Context, conflicts []*receipt) ([]cdr.OperatorID, error) {
	histories, err := history.Of(ctx, t.db, messagesOf(conflicts))
	if err != nil {
		return nil, err
	}
	operators := map[cdr.OperatorID]bool{}
	for _, r := range conflicts {
		if !r.Submission {
			operators[r.row.Operator] = true
		}
		operators[histories[r.row.MessageID].Latest().Operator] = true
	}
	return slices.Sorted(maps.Keys(operators)), nil
}

// draftAll returns the replacements that the conflicts make, and settles those that make none.
func (t *taking) draftAll(ctx context.Context, tally *tally, conflicts []*receipt, held []cdr.OperatorID, book *rating.Book) ([]replacement, error) {
	claimed, err := tally.claim(ctx, t.db, conflicts)
	if err != nil {
		return nil, err
	}
	histories, err := history.Of(ctx, t.db, messagesOf(claimed))
	if err != nil {
		return nil, err
	}
	var replacements []replacement
	for _, r := range claimed {
		versions := histories[r.row.MessageID]
		if !slices.Contains(held, versions.Latest().Operator) {
			return nil, store.ErrRaced
		}
		drafted, v, err := t.draft(ctx, r, versions, book)
		switch {
		case err != nil:
		case drafted != nil:
			replacements = append(replacements, *drafted)
		default:
			err = tally.settle(ctx, r, v)
		}
		if err != nil {
			return nil, err
		}
	}
	return replacements, nil
}

// draft returns the replacement that a conflict makes or, if it makes none, the verdict on it.
func (t *taking) draft(ctx context.Context, r *receipt, versions history.History, book *rating.Book) (*replacement, verdict, error) {
	v, err := t.judgeAgain(ctx, r, versions, book)
	if err != nil || !v.isConflict() {
		return nil, v, err
	}
	by, replaces, err := t.groundsFor(ctx, r, versions.Latest())
	if err != nil || !replaces {
		return nil, v, err
	}
	drafted, err := t.newVersion(ctx, r, versions, by, book)
	if fault.KindOf(err) == fault.Conflict {
		return nil, quarantined(refuse(reasonConflict, field.MessageID, err.Error())), nil
	}
	return drafted, v, err
}

// judgeAgain holds a conflict to its message's versions as they are now.
func (t *taking) judgeAgain(ctx context.Context, r *receipt, versions history.History, book *rating.Book) (verdict, error) {
	if !r.Submission {
		return t.judgeRepeat(ctx, r, versions, false)
	}
	changes, err := t.changesPrice(ctx, r, versions, book)
	if err != nil || !changes {
		return accepted, err
	}
	return quarantined(cameLate(versions.Latest())), nil
}

// appendReplacements appends all the adjustments first, since a rerouted original follows its void.
func (t *taking) appendReplacements(ctx context.Context, replacements []replacement, operators []cdr.OperatorID, book *rating.Book) error {
	for _, operator := range operators {
		err := t.appendTo(ctx, operator, func(tx *store.Append) (newest cdr.Instant) {
			for _, r := range replacements {
				if r.old.Operator == operator {
					tx.Replace(r.old, r.adjustment)
					tx.AnnounceAdjustment(ctx, r.adjustment)
				}
			}
			return 0
		})
		if err != nil {
			return err
		}
	}
	now := cdr.InstantOf(time.Now())
	for _, operator := range operators {
		err := t.appendTo(ctx, operator, func(tx *store.Append) (newest cdr.Instant) {
			for _, r := range replacements {
				if row := &r.draft.row; row.Operator == operator && !row.IsAdjustment() {
					addOriginal(tx, row, book, now)
					newest = max(newest, row.EventTime)
				}
			}
			return newest
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// appendTo has add put rows in a chain, within the transaction of ctx. Add returns the time of the newest receipt among them.
func (t *taking) appendTo(ctx context.Context, operator cdr.OperatorID, add func(*store.Append) cdr.Instant) error {
	tx, err := t.db.BeginAppend(ctx, operator)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	newest := add(tx)
	return tx.Commit(ctx, store.Notes{NewestReceipt: newest})
}
