package intake

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Looking ids up costs nearly as much as storing them, and most are new. So a first try takes
// event ids to be new and, after a full batch without a repeat, message ids too. The unique
// indexes check that guess for each row that is added, and confirm does for the rest. If it
// was wrong, the transaction is tried again, and looks up everything.

// recordedKeys returns what is recorded of the rows' ids: all of it on a retry, and otherwise perhaps less.
func (in *Intake) recordedKeys(ctx context.Context, tx *store.Append, rows []*cdr.Row, retry bool) (recorded store.ReceiptKeys, err error) {
	switch {
	case retry:
		recorded, err = tx.RecordedKeys(ctx, rows)
	case in.allNew.Load() >= int64(in.config.Limits.ReceiptsPerBatch):
		recorded = store.ReceiptKeys{Events: make(map[cdr.EventID]cdr.MessageID, len(rows)), Messages: make(map[cdr.MessageID]cdr.RecordID, len(rows))}
	default:
		messages := make([]cdr.MessageID, len(rows))
		for i, row := range rows {
			messages[i] = row.MessageID
		}
		recorded, err = tx.LookUp(ctx, nil, messages)
	}
	if in.allNew.Add(int64(len(rows))); len(recorded.Messages) > 0 {
		in.allNew.Store(0)
	}
	return recorded, err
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
