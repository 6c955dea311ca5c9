package store

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// states derives the states of one chain's records.
type states struct {
	*Store
	chain Chain
	zone  cdr.Zone

	// Records come in the order of their hours, so one day's files are kept at a time.
	hour  cdr.Hour // the last that loadFiles was asked for
	day   cdr.Day  // of that hour
	files []File   // of that day
}

// each visits what a query finds in a span.
func (s *states) each(ctx context.Context, q *query, in span, visit func(*Version) error) error {
	var v Version
	return stream(ctx, s.Store, func(result pgx.CollectableRow) (_ *Version, err error) {
		scanVersion(result, &v)
		if in.archived {
			v.State = cdr.Archived
		} else {
			v.State, err = s.of(ctx, &v)
		}
		return &v, err
	}, visit, q.sql, inBinary(q.planned())...)
}

// of returns the state of a record whose month is not archived.
func (s *states) of(ctx context.Context, v *Version) (_ cdr.State, err error) {
	switch {
	case !v.Successor.IsZero():
		return cdr.Adjusted, nil
	case v.Hour >= s.chain.NextToSeal:
		return cdr.Raw, nil
	case !v.Priced || v.quarantined:
		return cdr.Aggregated, nil
	}
	if err := s.loadFiles(ctx, v.Operator, v.Hour); err != nil {
		return "", err
	}
	file := FileSpanning(s.files, cdr.TAP312, v.Position, v.Currency)
	if v.AdjustmentType == cdr.Void {
		// No TAP file holds a void. It counts as exported by the RAP file that returns the version before it.
		file, err = s.returnedIn(ctx, s.files, s.zone, &v.Row)
	}
	switch {
	case file == nil || file.DeliveryState == cdr.DeliveryRejected:
		return cdr.Aggregated, err
	case file.DeliveryState == cdr.DeliveryAcked:
		return cdr.Acked, nil
	}
	return cdr.Exported, nil
}

// loadFiles makes s.files those of the hour's settlement day.
func (s *states) loadFiles(ctx context.Context, operator cdr.OperatorID, hour cdr.Hour) error {
	if hour == s.hour {
		return nil
	}
	day := s.zone.SettlementDay(hour)
	if day != s.day {
		files, err := s.DayFiles(ctx, operator, day)
		if err != nil {
			return err
		}
		s.day, s.files = day, files
	}
	s.hour = hour
	return nil
}

// FileSpanning returns the newest among a day's files of one type whose bounds hold a record, or nil.
//
// Deprecated: internal to the stages; use package export.
func FileSpanning(files []File, kind cdr.ExportType, at cdr.Position, currency cdr.Currency) *File {
	for i := len(files) - 1; i >= 0; i-- {
		if f := &files[i]; f.Type == kind && f.Spans(at, currency) {
			return f
		}
	}
	return nil
}
