package export

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/versions"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// batches writes a day's TAP files.
type batches struct {
	*dealer[*tap.Batch]
	versions *versions.Day
	event    eventBuilder
}

func (d *day) newBatches() *batches {
	start := func(spool io.ReadWriter, currency cdr.Currency) (*tap.Batch, error) {
		return tap.NewBatch(spool, string(currency), d.Config.ServiceCenter.Dialled())
	}
	return &batches{
		newDealer(d, cdr.TAP312, start), versions.NewDay(d.DB, d.operator.ID, d.first, d.last), eventBuilder{schema: d.schemas[cdr.TAP312]},
	}
}

// returned is the exported version that an event replaces, and the number of the RAP file that returns it.
type returned struct {
	id   cdr.RecordID
	file int64
}

func (b *batches) add(ctx context.Context, row *cdr.Row) error {
	if due, err := b.versions.Due(ctx, row); !due {
		return err
	}
	if b.rejected != nil {
		if skipped, err := b.versions.Quarantined(ctx, row); skipped || err != nil {
			return err
		}
	}
	var replaces returned
	if r, err := b.versions.Return(ctx, row); err != nil {
		return err
	} else if r != nil {
		rap := store.FileSpanning(b.files, cdr.RAP15, r.Old.Position, r.Old.Currency)
		if rap == nil {
			return errNotExported(r.Old)
		}
		replaces = returned{r.Old.ID, rap.Sequence}
	}
	parties, err := b.keeper.Reveal(ctx, row)
	if err != nil {
		return err
	}
	err = b.deal(ctx, row.Position, row.Currency, func(batch *tap.Batch) error { return batch.Add(b.event.build(row, parties, replaces)) })
	if !errors.Is(err, tap.ErrUnencodable) || b.rejected != nil {
		return err
	}
	b.quarantined++
	return b.tx.Quarantine(ctx, store.Unexportable{Operator: row.Operator, Position: row.Position, ID: row.ID, Reason: err.Error()})
}

// finish writes the files that are still open or, with nothing to send, a notification.
func (b *batches) finish(ctx context.Context) error {
	if err := b.closeAll(ctx); err != nil {
		return err
	}
	sent := slices.ContainsFunc(b.files[len(b.files)-b.written:], func(f store.File) bool { return f.Type == cdr.TAP312 })
	// A record that was set aside after the last file filled needs a manifest to count it, too.
	if sent && b.stated == b.quarantined {
		return nil
	}
	return b.store(ctx, cdr.Export{Type: cdr.TAP312}, tap.WriteNotification)
}
