package intake

import (
	"context"
	"hash/maphash"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/history"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// recorded is what a transaction knows to be recorded of its receipts' events and messages.
type recorded struct {
	events map[cdr.EventID]cdr.MessageID
	// earlier has the messages of earlier transactions, and added those of this one.
	earlier map[cdr.MessageID]history.History
	added   map[cdr.MessageID]*cdr.Row

	// complete is set if every id was looked up. If not, doubtful has the rows that were judged on a guess, and that no unique index will check.
	complete bool
	doubtful []*cdr.Row
}

func (k *recorded) historyOf(message cdr.MessageID) history.History {
	if row := k.added[message]; row != nil {
		return history.History{{Record: row.Record}}
	}
	return k.earlier[message]
}

func (k *recorded) add(row *cdr.Row) {
	k.events[row.SourceEventID] = row.MessageID
	k.added[row.MessageID] = row
}

// doubt notes a final receipt that made no record.
func (k *recorded) doubt(row *cdr.Row) {
	if _, known := k.events[row.SourceEventID]; !known && !k.complete {
		k.doubtful = append(k.doubtful, row)
	}
}

// confirm returns [store.ErrRaced] if more is recorded of the doubtful rows' ids than they were judged by.
func (k *recorded) confirm(ctx context.Context, tx *store.Append) error {
	if len(k.doubtful) == 0 {
		return nil
	}
	keys, err := tx.RecordedKeys(ctx, k.doubtful)
	if err != nil {
		return err
	}
	for event := range keys.Events {
		if _, known := k.events[event]; !known {
			return store.ErrRaced
		}
	}
	return nil
}

// lookout spares most lookups of duplicate keys, which cost nearly as much as storing them.
//
// A first try takes event ids to be new. After a full batch in which every repeat was of a recent
// message, it takes all other messages to be new too. The unique indexes check that guess for each row that
// is added, and [recorded.confirm] does for the rest. If it was wrong, the transaction is tried again, and looks up everything.
type lookout struct {
	recent   [1 << 19]atomic.Uint32 // marks of messages, each overwritten in time
	foreseen atomic.Int64           // receipts since the last repeat that had no mark
}

var markSeed = maphash.MakeSeed()

// mark notes a message, and reports whether it seems to have come lately.
func (l *lookout) mark(message cdr.MessageID) bool {
	hash := maphash.Comparable(markSeed, message)
	mark := uint32(hash >> 32)
	return l.recent[hash%uint64(len(l.recent))].Swap(mark) == mark
}

// lookUp returns what is recorded of the receipts' ids: all of it on a retry, and otherwise perhaps less.
func (l *lookout) lookUp(ctx context.Context, tx *store.Append, receipts []*receipt, retry bool, fullBatch int) (*recorded, error) {
	rows := make([]*cdr.Row, len(receipts))
	for i, r := range receipts {
		rows[i] = &r.row
	}
	var keys store.ReceiptKeys
	var err error
	if retry {
		l.foreseen.Store(0)
		keys, err = tx.RecordedKeys(ctx, rows)
	} else {
		keys, err = l.likelyKeys(ctx, tx, rows, fullBatch)
	}
	if err != nil {
		return nil, err
	}
	known := &recorded{
		events: make(map[cdr.EventID]cdr.MessageID, len(rows)), added: make(map[cdr.MessageID]*cdr.Row, len(rows)), complete: retry,
	}
	maps.Copy(known.events, keys.Events)
	known.earlier, err = history.Of(ctx, tx, slices.Collect(maps.Keys(keys.Messages)))
	return known, err
}

func (l *lookout) likelyKeys(ctx context.Context, tx *store.Append, rows []*cdr.Row, fullBatch int) (store.ReceiptKeys, error) {
	var wanted, unmarked []cdr.MessageID
	for _, row := range rows {
		if l.mark(row.MessageID) {
			wanted = append(wanted, row.MessageID)
		} else {
			unmarked = append(unmarked, row.MessageID)
		}
	}
	if l.foreseen.Load() < int64(fullBatch) {
		wanted = append(wanted, unmarked...)
	}
	keys, err := tx.RecordedMessages(ctx, wanted)
	l.foreseen.Add(int64(len(rows)))
	if slices.ContainsFunc(unmarked, func(m cdr.MessageID) bool { return !keys.Messages[m].IsZero() }) {
		l.foreseen.Store(0)
	}
	return keys, err
}
