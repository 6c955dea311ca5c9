package rating

import (
	"context"
	"errors"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/ownidstore"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Loaded counts what a load did. Each row of the files is Added or Unchanged.
type Loaded struct {
	Added     int `json:"added"`
	Unchanged int `json:"unchanged"`
	// Outdated is how many of the Unchanged rows a correction has replaced since they
	// were loaded. They stay replaced, which is worth a warning.
	Outdated int `json:"outdated"`
	// Superseded is the stored rows that this load replaced.
	Superseded int `json:"superseded"`
}

// Load stores the whole update with an audit entry, or none of it.
// Loads by any number of processes take turns.
//
// A row that conflicts with a stored one is refused, unless the load is a
// correction. Then the stored row is kept but superseded, and its value carries
// on for the dates that the update does not cover.
func (u *Update) Load(ctx context.Context, db *store.Store, correction bool, by store.Action) (Loaded, error) {
	if len(u.tariffs.entries)+len(u.accounts.entries)+len(u.costs.entries)+len(u.rates.entries) == 0 {
		return Loaded{}, nil
	}
	change, err := db.BeginPricingChange(ctx, by)
	if err != nil {
		return Loaded{}, err
	}
	defer change.Rollback(ctx)

	l := &load{correction: correction}
	err = u.mergeAll(ctx, change, l)
	if err != nil || l.conflicts != nil {
		return Loaded{}, errors.Join(fault.Conflict.Mark(l.conflicts), err)
	}
	if err := change.Commit(ctx); err != nil {
		return Loaded{}, err
	}
	return l.Loaded, nil
}

// mergeAll merges each file into its table. It goes on after a conflict, so that l gathers those of all the files.
func (u *Update) mergeAll(ctx context.Context, change *store.PricingChange, l *load) error {
	if err := u.tariffs.merge(ctx, change.Tariffs, l); err != nil {
		return err
	}
	if err := u.accounts.merge(ctx, change.Accounts, l); err != nil {
		return err
	}
	if err := ownidstore.Add(ctx, change, u.ownIDs); err != nil {
		return err
	}
	if err := u.costs.merge(ctx, change.Costs, l); err != nil {
		return err
	}
	return u.rates.merge(ctx, change.Rates, l)
}

// load is the state that the files of one load share.
type load struct {
	Loaded
	correction bool
	conflicts  error
}

// verdict is how a row of a file compares with those stored.
type verdict uint8

const (
	fresh       verdict = iota // it is to be added
	current                    // it is stored, and in force
	outdated                   // it is stored, but has been superseded
	conflicting                // it contradicts a row that is in force
)

// merge compares each stored row with the sheet, and writes the difference. It
// notes conflicts in l, and returns only the database's errors.
func (s *sheet[K, V]) merge(ctx context.Context, stored store.PricingTable[V], l *load) error {
	if len(s.entries) == 0 {
		return nil
	}
	verdicts := map[*entry[V]]verdict{}
	if !l.correction {
		// An old file must stay loadable after a correction, and must not undo it.
		err := stored.EachSuperseded(ctx, func(row store.PricingRow[V]) {
			over := s.overlapping(row)
			if len(over) == 1 && over[0].states(row.Value, row.Period) {
				verdicts[over[0]] = outdated
			}
		})
		if err != nil {
			return err
		}
	}

	var superseded [][16]byte
	var added []*store.PricingRow[V]
	var inForce int
	problems := table.Problems{File: s.file}
	err := stored.EachCurrent(ctx, func(row store.PricingRow[V]) {
		inForce++
		over := s.overlapping(row)
		switch {
		case len(over) == 0: // the file says nothing of this row
		case over[0].states(row.Value, row.Period):
			verdicts[over[0]] = current
		case l.correction:
			superseded = append(superseded, row.ID)
			added = append(added, remainders(row, over)...)
		default:
			for _, e := range over {
				if verdicts[e] == fresh {
					verdicts[e] = conflicting
					column, reason := s.clash("a stored row", row.Period)
					problems.Add(e.line, column, fmt.Errorf("%s; to supersede it, load the file with --correction", reason))
				}
			}
		}
	})
	l.conflicts = errors.Join(l.conflicts, problems.Err())
	if err != nil || l.conflicts != nil {
		return err
	}

	l.Superseded += len(superseded)
	for _, e := range s.entries {
		switch {
		case verdicts[e] == outdated:
			l.Outdated++
			l.Unchanged++
		case verdicts[e] == current || e.repeat:
			l.Unchanged++
		default:
			l.Added++
			added = append(added, &store.PricingRow[V]{ID: cdr.NewID(), Value: e.value, Period: e.period})
		}
	}
	if more := len(added) - len(superseded); more > 0 && inForce+more > s.maxInForce {
		l.conflicts = fmt.Errorf("%s: more than %d rows of its kind would be in force; load fewer, or join old ones with --correction",
			s.file, s.maxInForce)
		return nil
	}
	return stored.Replace(ctx, superseded, added)
}

// remainders returns rows with old's value for those of its dates that no entry covers. The entries must be
// sorted by date. If old runs from January to December and the one entry covers June, there are two
// remainders: January to May, and July to December.
func remainders[V store.PricingValue](old store.PricingRow[V], over []*entry[V]) (rows []*store.PricingRow[V]) {
	keep := func(from, to cdr.Day) {
		if from <= to && from != cdr.NoEnd {
			rows = append(rows, &store.PricingRow[V]{
				ID: cdr.NewID(), Value: old.Value, Period: cdr.Period{From: from, To: to}, RemainderOf: old.ID,
			})
		}
	}
	from := old.Period.From
	for _, e := range over {
		keep(from, e.period.From-1)
		from = e.period.To + 1
	}
	keep(from, old.Period.To)
	return rows
}
