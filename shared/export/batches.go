package export

import (
	"context"
	"errors"
	"io"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// batches writes a day's TAP files.
type batches struct {
	*dealer[*tap.Batch]
	router
	event eventBuilder
}

func (d *day) newBatches() *batches {
	start := func(spool io.ReadWriter, currency cdr.Currency) (*tap.Batch, error) {
		return tap.NewBatch(spool, string(currency), d.Config.ServiceCenter.Dialled())
	}
	return &batches{newDealer(d, cdr.TAP312, start), d.newRouter(), eventBuilder{schema: d.schemas[cdr.TAP312]}}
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
	in, err := b.seriesFor(ctx, row)
	if err != nil {
		return err
	}
	err = b.deal(ctx, row.Position, row.Currency, in, func(batch *tap.Batch) error { return batch.Add(b.event.build(row, parties, replaces)) })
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
	// The day's last TAP file is of its own series, which is how later days know that.
	sent := false
	for _, file := range b.files[len(b.files)-b.written:] {
		if file.Type == cdr.TAP312 {
			sent = seriesOf(file.Export) == b.ownSeries()
		}
	}
	// A record that was set aside after the last file filled needs a manifest to count it, too.
	if sent && b.stated == b.quarantined {
		return nil
	}
	return b.store(ctx, b.ownSeries(), cdr.Export{Type: cdr.TAP312}, tap.WriteNotification)
}
