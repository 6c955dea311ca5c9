// Package exportday says what a settlement day's TAP files do with each of its rows.
package exportday

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const pageSize = 5000

// Day follows a walk through one operator's day, a page at a time. Each of its
// methods must be asked in the order of the chain.
type Day struct {
	replaced    cursor[cdr.Position]
	quarantined cursor[store.Unexportable]
	returns     cursor[store.Return]
	origins     cursor[store.Origin]
}

// NewDay starts on the day from the first hour to the last, which must both be closed.
func NewDay(db *store.Store, operator cdr.OperatorID, first, last cdr.Hour) *Day {
	start := cdr.Position{Hour: first}
	return &Day{
		cursor[cdr.Position]{past: start, at: func(p cdr.Position) cdr.Position { return p },
			fetch: func(ctx context.Context, after cdr.Position) ([]cdr.Position, error) {
				return db.ReplacedWithin(ctx, operator, after, last, pageSize)
			}},
		cursor[store.Unexportable]{past: start, at: func(u store.Unexportable) cdr.Position { return u.Position },
			fetch: func(ctx context.Context, after cdr.Position) ([]store.Unexportable, error) {
				return db.Unexportables(ctx, operator, after, pageSize)
			}},
		cursor[store.Return]{past: start, at: func(r store.Return) cdr.Position { return r.New.Position },
			fetch: func(ctx context.Context, after cdr.Position) ([]store.Return, error) {
				return db.Returns(ctx, operator, first, last, after, pageSize)
			}},
		cursor[store.Origin]{past: start, at: func(o store.Origin) cdr.Position { return o.Adjustment },
			fetch: func(ctx context.Context, after cdr.Position) ([]store.Origin, error) {
				return db.Origins(ctx, operator, after, last, pageSize)
			}},
	}
}

// Due reports whether a row is priced, not void, and its message's last version of the day.
func (d *Day) Due(ctx context.Context, row *cdr.Row) (bool, error) {
	if !row.Priced || row.AdjustmentType == cdr.Void {
		return false, nil
	}
	replaced, err := d.replaced.find(ctx, row.Position)
	return replaced == nil && err == nil, err
}

// Quarantined reports whether a row was set aside when the day was exported.
func (d *Day) Quarantined(ctx context.Context, row *cdr.Row) (bool, error) {
	entry, err := d.quarantined.find(ctx, row.Position)
	return entry != nil && entry.ID == row.ID, err
}

// Return returns what the day's RAP returns for a row that is due, or nil.
func (d *Day) Return(ctx context.Context, row *cdr.Row) (*store.Return, error) {
	if !row.IsAdjustment() {
		return nil, nil
	}
	return d.returns.find(ctx, row.Position)
}

// Origin returns the hour in which a row's message was first recorded.
func (d *Day) Origin(ctx context.Context, row *cdr.Row) (cdr.Hour, error) {
	origin, err := d.origins.find(ctx, row.Position)
	if origin == nil {
		return row.Hour, err
	}
	return origin.Hour, nil
}

// cursor goes through a list that is in the order of the chain.
type cursor[Item any] struct {
	fetch func(ctx context.Context, after cdr.Position) ([]Item, error)
	at    func(Item) cdr.Position

	page  []Item
	past  cdr.Position
	ended bool
}

func (c *cursor[Item]) find(ctx context.Context, at cdr.Position) (_ *Item, err error) {
	for {
		for len(c.page) > 0 && c.at(c.page[0]).Before(at) {
			c.past, c.page = c.at(c.page[0]), c.page[1:]
		}
		if len(c.page) > 0 && c.at(c.page[0]) == at {
			return &c.page[0], nil
		}
		if len(c.page) > 0 || c.ended {
			return nil, nil
		}
		if c.page, err = c.fetch(ctx, c.past); err != nil {
			return nil, err
		}
		c.ended = len(c.page) < pageSize
	}
}
