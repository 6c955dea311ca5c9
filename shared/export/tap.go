package export

import (
	"context"
	"errors"
	"io"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// tapWriter writes a day's TAP files.
type tapWriter struct {
	*dealer[*tap.Batch]
	router
	events eventBuilder
}

func (d *day) newTAPWriter() *tapWriter {
	newBatch := func(spool io.ReadWriter, currency cdr.Currency) (*tap.Batch, error) {
		return tap.NewBatch(spool, string(currency), d.Config.ServiceCenter.Dialled())
	}
	return &tapWriter{
		dealer: newDealer(d, cdr.TAP312, newBatch),
		router: d.newRouter(),
		events: eventBuilder{schema: d.schemas[cdr.TAP312]},
	}
}

// returned is a version that was exported earlier, and that an event now replaces.
// It is zero for an event that replaces none.
type returned struct {
	id          cdr.RecordID
	rapSequence int64 // the number of the RAP file that returns it
}

// add puts a row into a TAP file, if it is due in one. A row that TAP cannot
// encode is quarantined, so that it does not hold back the day.
func (w *tapWriter) add(ctx context.Context, row *cdr.Row) error {
	due, err := w.versions.Due(ctx, row)
	if !due {
		return err
	}
	if w.isReissue() {
		quarantined, err := w.versions.Quarantined(ctx, row)
		if err != nil || quarantined {
			return err
		}
	}
	replaces, err := w.replacedBy(ctx, row)
	if err != nil {
		return err
	}
	parties, err := w.keeper.Reveal(ctx, row)
	if err != nil {
		return err
	}
	in, err := w.seriesFor(ctx, row)
	if err != nil {
		return err
	}
	err = w.deal(ctx, row.Position, row.Currency, in, func(batch *tap.Batch) error {
		return batch.Add(w.events.build(row, parties, replaces))
	})
	// A reissue quarantines nothing: it must hold every record of the rejected file.
	if !errors.Is(err, tap.ErrUnencodable) || w.isReissue() {
		return err
	}
	w.quarantined++
	return w.tx.Quarantine(ctx, store.Unexportable{Operator: row.Operator, Position: row.Position, ID: row.ID, Reason: err.Error()})
}

// replacedBy returns the version that the day's RAP files return in favour of row, if any.
func (w *tapWriter) replacedBy(ctx context.Context, row *cdr.Row) (returned, error) {
	r, err := w.versions.Return(ctx, row)
	if err != nil || r == nil {
		return returned{}, err
	}
	rap := store.FileSpanning(w.files, cdr.RAP15, r.Old.Position, r.Old.Currency)
	if rap == nil {
		return returned{}, errNotExported(r.Old)
	}
	return returned{id: r.Old.ID, rapSequence: rap.Sequence}, nil
}

// finish stores the files that are still open. It adds a notification, which is a TAP
// file without events, in three cases:
//   - There was nothing to send.
//   - The last TAP file is not of the day's own series. Later days read that series from the last file.
//   - A record was quarantined after the last file filled, so no manifest counts it yet.
func (w *tapWriter) finish(ctx context.Context) error {
	if err := w.closeAll(ctx); err != nil {
		return err
	}
	endsInOwnSeries := false
	justWritten := w.files[len(w.files)-w.written:]
	for _, file := range justWritten {
		if file.Type == cdr.TAP312 {
			endsInOwnSeries = seriesOf(file.Export) == w.ownSeries()
		}
	}
	if endsInOwnSeries && w.quarantinedInManifests == w.quarantined {
		return nil
	}
	return w.storeFile(ctx, w.ownSeries(), cdr.Export{Type: cdr.TAP312}, tap.WriteNotification)
}
