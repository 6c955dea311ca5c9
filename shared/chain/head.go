package chain

import "github.com/ghasi-sms/cdr-mediation/shared/cdr"

// Head is the growing end of a chain. At genesis only Hour is set.
type Head struct {
	Hour cdr.Hour // the open hour
	Prev cdr.Hash // the chainHashPrev of the next row
	Tree Tree     // of the open hour's rows
}

// ClosedHour is what a head knew of an hour when it left it. Sealing
// recomputes the same from the stored rows, and signs only if they agree.
type ClosedHour struct {
	Hour    cdr.Hour
	Records int64
	Last    cdr.Hash // the last row's hash
	Root    cdr.Hash
}

// Append gives row its place and hashes, and makes it the chain's newest.
func (h *Head) Append(row *cdr.Row) {
	row.Position = cdr.Position{Hour: h.Hour, Sequence: h.Tree.Size() + 1}
	row.Prev = h.Prev
	row.Hash = RowHash(&row.Record, row.Prev)
	h.Prev = row.Hash
	h.Tree.Add(row.Hash)
}

// Advance opens hour, if it is later than the open one, and returns closed.
// If the hour that it leaves has rows, that hour is appended to closed first.
func (h *Head) Advance(hour cdr.Hour, closed []ClosedHour) []ClosedHour {
	if hour <= h.Hour {
		return closed
	}
	if h.Tree.Size() > 0 {
		closed = append(closed, h.Snapshot())
	}
	// An hour's first row links to the root of the hour just before, which is empty if hours were skipped.
	prev := h.Tree.BucketRoot(h.Hour)
	if hour-1 > h.Hour {
		prev = EmptyRoot(hour - 1)
	}
	*h = Head{Hour: hour, Prev: prev}
	return closed
}

// Snapshot returns the open hour as it would be if it closed now.
func (h *Head) Snapshot() ClosedHour {
	return ClosedHour{Hour: h.Hour, Records: h.Tree.Size(), Last: h.Prev, Root: h.Tree.BucketRoot(h.Hour)}
}
