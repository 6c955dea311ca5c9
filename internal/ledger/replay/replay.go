// Package replay recomputes a chain from its stored rows. Sealing, export, the
// archive and verification all read through it, so none takes a row on trust.
package replay

import (
	"context"
	"fmt"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Bucket is an hour as its rows have it.
type Bucket struct {
	Hour  cdr.Hour
	Tally cdr.Tally
	Root  cdr.Hash
	Usage cdr.Usages // if the replay sums it
}

// Replay walks forward through one chain.
type Replay struct {
	DB *store.Store
	// Chain is the chain as it stood before the walk. Rows appended since are passed over.
	Chain store.Chain
	// Prev is the root of the hour before the next to walk; zero at genesis.
	Prev cdr.Hash

	// SumUsage has each bucket's Usage filled in.
	SumUsage bool

	// OnRow, if set, is given each row after its checks. The row is valid only during the call.
	OnRow func(*cdr.Row) error
	// OnHour is given each hour after its rows, empty ones too.
	OnHour func(Bucket) error
	// OnBreak, if set, is given each break and the walk goes on. Otherwise the
	// first break is the walk's error.
	OnBreak func(chain.Break) error

	expected []chain.ClosedHour // what the head recorded of each hour ahead that has rows
	hour     hour
}

// hour is the state of the walk inside one hour.
type hour struct {
	chain.ClosedHour // what the head recorded of the hour; the other fields come from its rows

	tally   cdr.Tally
	usage   cdr.Usages
	tree    chain.Tree
	prev    cdr.Hash
	lastID  cdr.RecordID
	lastSeq int64
}

// Walk replays the hours from first to last, which must not be past the open hour.
func (r *Replay) Walk(ctx context.Context, first, last cdr.Hour) (err error) {
	head := &r.Chain.Head
	r.expected, err = r.DB.ClosedHours(ctx, r.Chain.Operator, first, min(last, head.Hour-1))
	if err != nil {
		return err
	}
	if last == head.Hour {
		r.expected = append(r.expected, head.Snapshot())
	}
	r.begin(first)
	err = r.DB.EachRow(ctx, r.Chain.Operator, first, last, func(row *store.StoredRow) error {
		if row.Hour == head.Hour && row.Sequence > head.Tree.Size() { // appended since r.Chain was read
			return nil
		}
		if err := r.advance(ctx, row.Hour); err != nil {
			return err
		}
		return r.add(row)
	})
	if err != nil {
		return err
	}
	return r.advance(ctx, last+1)
}

// begin starts on an hour. One that the head did not record is expected to be empty.
func (r *Replay) begin(at cdr.Hour) {
	expected := chain.ClosedHour{Hour: at, Last: r.Prev, Root: chain.EmptyRoot(at)}
	if len(r.expected) > 0 && r.expected[0].Hour == at {
		expected = r.expected[0]
		r.expected = r.expected[1:]
	}
	r.hour = hour{ClosedHour: expected, tally: cdr.NewTally(), usage: cdr.Usages{}, prev: r.Prev}
}

// advance finishes each hour before to, and begins that one.
func (r *Replay) advance(ctx context.Context, to cdr.Hour) error {
	h := &r.hour
	for h.Hour < to {
		bucket := Bucket{Hour: h.Hour, Tally: h.tally, Root: h.tree.BucketRoot(h.Hour), Usage: h.usage}
		if err := r.checkEnd(bucket); err != nil {
			return err
		}
		if err := r.withdrawReplaced(ctx); err != nil {
			return err
		}
		if err := r.OnHour(bucket); err != nil {
			return err
		}
		// Go on from what was expected, so that one break is not reported as many.
		r.Prev = h.Root
		r.begin(h.Hour + 1)
	}
	return nil
}

// add checks a row, and counts it in its hour.
func (r *Replay) add(row *store.StoredRow) error {
	if err := r.checkLink(row); err != nil {
		return err
	}
	if err := r.checkContent(row); err != nil {
		return err
	}
	h := &r.hour
	h.tally.Add(&row.Record)
	if r.SumUsage {
		h.usage.Add(&row.Row)
	}
	h.tree.Add(row.Hash)
	h.prev = row.Hash
	h.lastID = row.ID
	h.lastSeq = max(h.lastSeq, row.Sequence)
	if r.OnRow == nil {
		return nil
	}
	return r.OnRow(&row.Row)
}

// checkLink checks that a row comes straight after the one before.
func (r *Replay) checkLink(row *store.StoredRow) error {
	h := &r.hour
	switch {
	case row.Sequence > h.lastSeq+1:
		return r.missing(h.lastSeq+1, row.Sequence-1)
	case row.Sequence <= h.lastSeq:
		return r.report(row.Sequence, row.ID, "out of sequence")
	case row.Prev != h.prev && h.lastSeq == 0:
		return r.report(row.Sequence, row.ID, "its chainHashPrev is not the previous hour's root")
	case row.Prev != h.prev:
		return r.report(row.Sequence, row.ID, fmt.Sprintf("its chainHashPrev is not the rowHash of row %d, %s", h.lastSeq, h.lastID))
	}
	return nil
}

// checkContent checks that a row is as it was when it was hashed.
func (r *Replay) checkContent(row *store.StoredRow) error {
	if row.Flaw != "" {
		return r.report(row.Sequence, row.ID, "altered: "+row.Flaw)
	}
	if chain.RowHash(&row.Record, row.Prev) != row.Hash {
		return r.report(row.Sequence, row.ID, "altered: its content does not give its rowHash")
	}
	return nil
}

// withdrawReplaced takes the versions that the hour's adjustments replace out of its usage.
func (r *Replay) withdrawReplaced(ctx context.Context) error {
	if !r.SumUsage || r.hour.tally.Adjustments == 0 {
		return nil
	}
	return r.DB.EachReplaced(ctx, r.Chain.Operator, r.hour.Hour, func(old *store.StoredRow) error {
		r.hour.usage.Withdraw(&old.Row)
		return nil
	})
}

// UsageLines appends a bucket's usage as it is stored.
func (b Bucket) UsageLines(lines []store.UsageLine, operator cdr.OperatorID) []store.UsageLine {
	lines = slices.Grow(lines, len(b.Usage))
	for key, usage := range b.Usage {
		lines = append(lines, store.UsageLine{Hour: b.Hour, Operator: operator, UsageKey: key, Usage: *usage})
	}
	return lines
}

// checkEnd compares an hour's rows with what the head knew of them.
func (r *Replay) checkEnd(bucket Bucket) error {
	h := &r.hour
	switch {
	case h.lastSeq < h.Records:
		return r.missing(h.lastSeq+1, h.Records)
	case h.lastSeq > h.Records:
		return r.report(h.lastSeq, h.lastID, fmt.Sprintf("the chain's head counted only %d rows in this hour", h.Records))
	case h.prev != h.Last:
		return r.report(h.lastSeq, h.lastID, "the hour does not end on the hash that the chain's head recorded")
	case bucket.Root != h.Root && bucket.Tally.Records == h.Records:
		return r.report(0, cdr.RecordID{}, "the rows do not give the root that the chain's head recorded")
	}
	return nil
}

func (r *Replay) missing(first, last int64) error {
	if first == last {
		return r.report(first, cdr.RecordID{}, "missing")
	}
	return r.report(first, cdr.RecordID{}, fmt.Sprintf("missing, as are the rows after it up to row %d", last))
}

func (r *Replay) report(sequence int64, id cdr.RecordID, problem string) error {
	found := chain.Break{Operator: r.Chain.Operator, Hour: r.hour.Hour, Sequence: sequence, ID: id, Problem: problem}
	if r.OnBreak == nil {
		return found
	}
	return r.OnBreak(found)
}

// RollupBefore returns the rollup that the given hour follows: at genesis, a zero one.
func RollupBefore(ctx context.Context, db *store.Store, c store.Chain, hour cdr.Hour) (cdr.Rollup, error) {
	if hour == c.Genesis {
		return cdr.Rollup{}, nil
	}
	rollups, err := db.Rollups(ctx, c.Operator, hour-1, hour-1)
	if err != nil {
		return cdr.Rollup{}, err
	}
	if len(rollups) == 0 {
		return cdr.Rollup{}, chain.Break{Operator: c.Operator, Hour: hour - 1, Problem: "the rollup is missing"}
	}
	return rollups[0], nil
}

// Sealed visits the rows of consecutive sealed hours, and fails unless they give those rollups.
// prev is the root of the hour before.
func Sealed(ctx context.Context, db *store.Store, c store.Chain, prev cdr.Hash, rollups []cdr.Rollup, visit func(*cdr.Row) error) error {
	first := rollups[0].Hour
	walk := Replay{DB: db, Chain: c, Prev: prev, OnRow: visit, OnHour: func(bucket Bucket) error {
		if bucket.Root != rollups[bucket.Hour-first].Root {
			return chain.Break{Operator: c.Operator, Hour: bucket.Hour, Problem: "the rows do not give the rollup's bucketRoot"}
		}
		return nil
	}}
	return walk.Walk(ctx, first, rollups[len(rollups)-1].Hour)
}
