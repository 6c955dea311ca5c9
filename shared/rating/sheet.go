package rating

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// sheet is the rows of one file. Those with the same key do not overlap.
type sheet[K comparable, V store.PricingValue] struct {
	key   func(V) K
	clash clash
	// maxInForce bounds the stored rows, all of which a [Book] holds in memory.
	maxInForce int

	file    string
	entries []*entry[V]       // in the file's order, with repeats
	byKey   map[K][]*entry[V] // each key's entries by date, without repeats
}

// clash words a row's conflict with another, which applies in period.
type clash func(other string, period cdr.Period) (column, reason string)

// entry is a row of a file.
type entry[V store.PricingValue] struct {
	line   int
	repeat bool // of another line
	value  V
	period cdr.Period
}

// states reports whether the entry has exactly this value and period.
func (e *entry[V]) states(value V, period cdr.Period) bool {
	return e.value == value && e.period == period
}

func (s *sheet[K, V]) read(open opener, path string, format table.Format, parse func(*table.Row) (V, cdr.Period)) error {
	if path == "" {
		return nil
	}
	file, err := open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	s.file = textfile.Name(path)
	problems := table.Problems{File: s.file}
	format.Read(file, &problems, func(row *table.Row) {
		value, period := parse(row)
		if !row.Refused() {
			s.entries = append(s.entries, &entry[V]{line: row.Line, value: value, period: period})
		}
	})
	s.index(&problems)
	return problems.Err()
}

// index fills byKey, and refuses rows that overlap.
func (s *sheet[K, V]) index(problems *table.Problems) {
	byDate := slices.Clone(s.entries)
	slices.SortStableFunc(byDate, func(a, b *entry[V]) int { return cmp.Compare(a.period.From, b.period.From) })
	s.byKey = map[K][]*entry[V]{}
	for _, e := range byDate {
		key := s.key(e.value)
		group := s.byKey[key]
		if len(group) == 0 || group[len(group)-1].period.To < e.period.From {
			s.byKey[key] = append(group, e)
			continue
		}
		last := group[len(group)-1]
		e.repeat = e.states(last.value, last.period)
		if !e.repeat {
			column, reason := s.clash(fmt.Sprintf("line %d", last.line), last.period)
			problems.Add(e.line, column, fmt.Errorf("%s; change or remove one of the two", reason))
		}
	}
}

// overlapping returns the entries that share a key and a date with row, by date.
func (s *sheet[K, V]) overlapping(row store.PricingRow[V]) []*entry[V] {
	group := s.byKey[s.key(row.Value)]
	first := sort.Search(len(group), func(i int) bool { return group[i].period.To >= row.Period.From })
	end := sort.Search(len(group), func(i int) bool { return group[i].period.From > row.Period.To })
	return group[first:end]
}
