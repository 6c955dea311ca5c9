package intake

import (
	"context"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Every hour from genesis on gets a rollup for ever, so one wrong clock must
// not choose it.
const maxFirstSpanDays = 400

var earliestGenesis = cdr.InstantOf(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)).Hour()

// span is the range of event times in some input.
type span struct {
	oldest, newest dated
	count          int64
	hours          int64 // the sum, for the mean
}

// dated is a receipt's time, and where the receipt stands.
type dated struct {
	time   cdr.Instant
	source string
	line   int64
}

func (d dated) String() string { return fmt.Sprintf("%s: line %d", d.source, d.line) }

func (s *span) add(at dated) {
	if s.count == 0 || at.time < s.oldest.time {
		s.oldest = at
	}
	if s.count == 0 || at.time > s.newest.time {
		s.newest = at
	}
	s.count++
	s.hours += int64(at.time.Hour())
}

// Genesis returns the hour at which a new ledger should start for this input:
// that of its first receipt. If it has no sound receipt, that is zero.
func (s *Spool) Genesis() (cdr.Hour, error) {
	if s.span.count == 0 {
		return 0, nil
	}
	const remedy = "correct it, or choose the ledger's first hour with --genesis"
	oldest, newest := s.span.oldest, s.span.newest
	if newest.time-oldest.time > maxFirstSpanDays*oneDay {
		outlier, other := s.span.outlierFirst()
		return 0, fmt.Errorf("%s: eventTimestamp %s is more than %d days from %s (%s); %s",
			outlier, outlier.time, maxFirstSpanDays, other.time, other, remedy)
	}
	if oldest.time.Hour() < earliestGenesis {
		return 0, fmt.Errorf("%s: eventTimestamp %s is before %s; %s", oldest, oldest.time, earliestGenesis, remedy)
	}
	return min(oldest.time, s.parser.now).Hour(), nil
}

// outlierFirst returns the span's two ends, starting with the one that is further from the mean.
func (s *span) outlierFirst() (outlier, other dated) {
	mean := cdr.Hour(s.hours / s.count)
	if s.newest.time.Hour()-mean > mean-s.oldest.time.Hour() {
		return s.newest, s.oldest
	}
	return s.oldest, s.newest
}

// startChains gives a chain to each operator that is new in the configuration.
// If no one has started the ledger, it starts at the batch's first receipt that
// is not too old to be believed.
func (in *Intake) startChains(ctx context.Context, first []*receipt) error {
	if in.started.Load() {
		return nil
	}
	now := cdr.InstantOf(time.Now()).Hour()
	ledger := store.Ledger{Genesis: now, Zone: in.config.Zone}
	for _, r := range first {
		if hour := r.row.EventTime.Hour(); hour >= now-maxFirstSpanDays*24 {
			ledger.Genesis = min(ledger.Genesis, hour)
		}
	}
	err := in.db.StartChains(ctx, ledger, in.config.OperatorIDs())
	in.started.Store(err == nil)
	return err
}
