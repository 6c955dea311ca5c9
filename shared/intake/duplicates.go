package intake

import (
	"context"
	"hash/maphash"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// lookout spares most lookups of duplicate keys, which cost nearly as much as storing them.
//
// A first try takes event ids to be new. After a full batch in which every repeat was of a recent
// message, it takes all other messages to be new too. The unique indexes check that guess for each row that
// is added, and confirm does for the rest. If it was wrong, the transaction is tried again, and looks up everything.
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

// recorded returns what is recorded of the rows' ids: all of it on a retry, and otherwise perhaps less.
func (l *lookout) recorded(ctx context.Context, tx *store.Append, rows []*cdr.Row, retry bool, fullBatch int) (store.ReceiptKeys, error) {
	if retry {
		l.foreseen.Store(0)
		return tx.RecordedKeys(ctx, rows)
	}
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
	recorded, err := tx.RecordedMessages(ctx, wanted)
	l.foreseen.Add(int64(len(rows)))
	if slices.ContainsFunc(unmarked, func(m cdr.MessageID) bool { return !recorded.Messages[m].IsZero() }) {
		l.foreseen.Store(0)
	}
	return withRoom(recorded, len(rows)), err
}

// withRoom spares the maps their growing as a batch is added.
func withRoom(keys store.ReceiptKeys, size int) store.ReceiptKeys {
	roomy := store.ReceiptKeys{Events: make(map[cdr.EventID]cdr.MessageID, size), Messages: make(map[cdr.MessageID]cdr.RecordID, size)}
	maps.Copy(roomy.Events, keys.Events)
	maps.Copy(roomy.Messages, keys.Messages)
	return roomy
}

// confirm returns [store.ErrRaced] if more is recorded of the rows' ids than they were judged by.
func confirm(ctx context.Context, tx *store.Append, rows []*cdr.Row, judgedBy store.ReceiptKeys) error {
	if len(rows) == 0 {
		return nil
	}
	recorded, err := tx.RecordedKeys(ctx, rows)
	for event := range recorded.Events {
		if _, known := judgedBy.Events[event]; !known && err == nil {
			return store.ErrRaced
		}
	}
	return err
}
