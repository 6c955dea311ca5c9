// Package exportday says what a settlement day's TAP files do with each of its rows.
// Package export writes the files by it, and package verify checks them by it.
package exportday

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const pageSize = 5000

// Day answers questions about the rows of one operator's day, reading the database a page
// at a time. Each method must be given its rows in the order of the chain.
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
		replaced: cursor[cdr.Position]{
			past:       start,
			positionOf: func(p cdr.Position) cdr.Position { return p },
			fetch: func(ctx context.Context, after cdr.Position) ([]cdr.Position, error) {
				return db.ReplacedWithin(ctx, operator, after, last, pageSize)
			},
		},
		quarantined: cursor[store.Unexportable]{
			past:       start,
			positionOf: func(u store.Unexportable) cdr.Position { return u.Position },
			fetch: func(ctx context.Context, after cdr.Position) ([]store.Unexportable, error) {
				return db.Unexportables(ctx, operator, after, pageSize)
			},
		},
		returns: cursor[store.Return]{
			past:       start,
			positionOf: func(r store.Return) cdr.Position { return r.New.Position },
			fetch: func(ctx context.Context, after cdr.Position) ([]store.Return, error) {
				return db.Returns(ctx, operator, first, last, after, pageSize)
			},
		},
		origins: cursor[store.Origin]{
			past:       start,
			positionOf: func(o store.Origin) cdr.Position { return o.Adjustment },
			fetch: func(ctx context.Context, after cdr.Position) ([]store.Origin, error) {
				return db.Origins(ctx, operator, after, last, pageSize)
			},
		},
	}
}

// Due reports whether a row belongs in the day's TAP files: it is priced, not void,
// and its message's last version of the day.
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

// Return returns the earlier version that the day's RAP file takes back for a row that is due, or nil if there is none.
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
	fetch      func(ctx context.Context, after cdr.Position) ([]Item, error)
	positionOf func(Item) cdr.Position

	page  []Item
	past  cdr.Position // of the last item that was left behind
	ended bool         // page is the list's last
}

// find moves on to the position at, and returns the item there, or nil if there is none.
func (c *cursor[Item]) find(ctx context.Context, at cdr.Position) (_ *Item, err error) {
	for {
		for len(c.page) > 0 && c.positionOf(c.page[0]).Before(at) {
			c.past = c.positionOf(c.page[0])
			c.page = c.page[1:]
		}
		if len(c.page) > 0 && c.positionOf(c.page[0]) == at {
			return &c.page[0], nil
		}
		if len(c.page) > 0 || c.ended {
			return nil, nil
		}
		c.page, err = c.fetch(ctx, c.past)
		if err != nil {
			return nil, err
		}
		c.ended = len(c.page) < pageSize
	}
}
