package volume

import (
	"fmt"
	"reflect"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// check is the state of [Reader.Check] inside one hour.
type check struct {
	ahead []cdr.Rollup // the rollup of this hour, and those after it
	found func(chain.Break) error

	prev     *cdr.Hash // what the next row must link to; nil if the hour before is unknown
	sequence int64     // of the last row
	tree     chain.Tree
	tally    cdr.Tally
}

// Check visits the rows, and checks them against the rollups. The rollups' signatures are for the
// caller to check. before is the rollup that the volume follows, or nil if that is not known.
// Each break goes to found, except one that ends the reading: that one is returned.
func (r *Reader) Check(before *cdr.Rollup, visit func(*cdr.Row) error, found func(chain.Break) error) error {
	faults := 0
	c := &check{ahead: r.Rollups, tally: cdr.NewTally(), found: func(b chain.Break) error {
		faults++
		if faults > maxFaults {
			return chain.Break{Problem: fmt.Sprintf("over %d faults; the rest is not read", maxFaults)}
		}
		return found(b)
	}}
	if before != nil {
		c.prev = &before.Root
	}
	err := r.eachRow(func(row *cdr.Row) error {
		if err := c.add(row); err != nil {
			return err
		}
		return visit(row)
	}, c.found)
	if err != nil {
		return err
	}
	return c.advance(r.volume.LastHour + 1)
}

func (c *check) add(row *cdr.Row) error {
	if err := c.advance(row.Hour); err != nil {
		return err
	}
	inOrder := row.Hour == c.ahead[0].Hour && row.Sequence == c.sequence+1
	place := chain.Break{Operator: row.Operator, Hour: row.Hour, Sequence: row.Sequence, ID: row.ID}
	err := place.Each(c.found,
		chain.Unless(inOrder, "out of sequence, or rows before it are missing"),
		chain.Unless(!inOrder || c.prev == nil || row.Prev == *c.prev, "its chainHashPrev is not the hash before it"),
		chain.Unless(chain.RowHash(&row.Record, row.Prev) == row.Hash, "altered: its content does not give its rowHash"))
	c.tally.Add(&row.Record)
	c.tree.Add(row.Hash)
	c.prev = new(row.Hash)
	c.sequence = row.Sequence
	return err
}

// advance finishes each hour before to, comparing its rows with its rollup.
func (c *check) advance(to cdr.Hour) error {
	for len(c.ahead) > 0 && c.ahead[0].Hour < to {
		rollup := &c.ahead[0]
		place := chain.Break{Operator: rollup.Operator, Hour: rollup.Hour}
		err := place.Each(c.found,
			chain.Unless(c.tree.BucketRoot(rollup.Hour) == rollup.Root, "the rows do not give the rollup's bucketRoot"),
			chain.Unless(reflect.DeepEqual(c.tally, rollup.Tally), "the rows do not give the rollup's counts and totals"))
		if err != nil {
			return err
		}
		*c = check{ahead: c.ahead[1:], found: c.found, prev: &rollup.Root, tally: cdr.NewTally()}
	}
	return nil
}
