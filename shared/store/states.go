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

	hour  cdr.Hour // that day was last worked out for
	day   cdr.Day
	files []File // of that day
}

// each visits what a query finds in a span.
func (s *states) each(ctx context.Context, q *query, in span, visit func(*Version) error) error {
	var v Version
	return stream(ctx, s.Store, func(result pgx.CollectableRow) (_ *Version, err error) {
		if scanVersion(result, &v); in.archived {
			v.State = cdr.Archived
		} else {
			v.State, err = s.of(ctx, &v)
		}
		return &v, err
	}, visit, q.sql, inBinary(q.planned())...)
}

func (s *states) of(ctx context.Context, v *Version) (_ cdr.State, err error) {
	switch {
	case !v.Successor.IsZero():
		return cdr.Adjusted, nil
	case v.Hour >= s.chain.NextToSeal:
		return cdr.Raw, nil
	case !v.Priced || v.quarantined:
		return cdr.Aggregated, nil
	}
	if v.Hour != s.hour {
		if day := s.zone.SettlementDay(v.Hour); day != s.day {
			if s.files, err = s.DayFiles(ctx, v.Operator, day); err != nil {
				return "", err
			}
			s.day = day
		}
		s.hour = v.Hour
	}
	file := FileSpanning(s.files, cdr.TAP312, v.Position, v.Currency)
	if v.AdjustmentType == cdr.Void { // which is exported by what it returns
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

// FileSpanning returns the newest among a day's files of one type whose bounds hold a record, or nil.
func FileSpanning(files []File, kind cdr.ExportType, at cdr.Position, currency cdr.Currency) *File {
	for i := len(files) - 1; i >= 0; i-- {
		if f := &files[i]; f.Type == kind && f.Spans(at, currency) {
			return f
		}
	}
	return nil
}
