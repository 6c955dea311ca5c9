package database

import (
	"database/sql/driver"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// These adapters let pgx read and write the domain's values. To write one, convert it:
// Hour(h). To read one, convert a pointer to it: (*Hour)(&h). NULL is read as the zero
// value, and the zero value is written as NULL, except for a Hash.

// Hour adapts [cdr.Hour].
type Hour cdr.Hour

// TimestamptzValue implements [pgtype.TimestamptzValuer].
func (h Hour) TimestamptzValue() (pgtype.Timestamptz, error) {
	return Instant(cdr.Hour(h).Start()).TimestamptzValue()
}

// ScanTimestamptz implements [pgtype.TimestamptzScanner].
func (h *Hour) ScanTimestamptz(v pgtype.Timestamptz) error {
	var t cdr.Instant
	if err := (*Instant)(&t).ScanTimestamptz(v); err != nil {
		return err
	}
	if v.Valid && !v.Time.Truncate(time.Hour).Equal(v.Time) {
		return fmt.Errorf("%s is not a whole hour", t)
	}
	*h = Hour(t.Hour())
	return nil
}

// Instant adapts [cdr.Instant].
type Instant cdr.Instant

// TimestamptzValue implements [pgtype.TimestamptzValuer].
func (t Instant) TimestamptzValue() (pgtype.Timestamptz, error) {
	return pgtype.Timestamptz{Time: cdr.Instant(t).Time(), Valid: t != 0}, nil
}

// ScanTimestamptz implements [pgtype.TimestamptzScanner].
func (t *Instant) ScanTimestamptz(v pgtype.Timestamptz) error {
	if v.InfinityModifier != pgtype.Finite {
		return fmt.Errorf("%s is not a time", v.InfinityModifier)
	}
	*t = 0
	if v.Valid {
		*t = Instant(cdr.InstantOf(v.Time))
	}
	return nil
}

// Day adapts [cdr.Day].
type Day cdr.Day

// DateValue implements [pgtype.DateValuer].
func (d Day) DateValue() (pgtype.Date, error) {
	return pgtype.Date{Time: cdr.Day(d).Time(), Valid: d != 0}, nil
}

// ScanDate implements [pgtype.DateScanner].
func (d *Day) ScanDate(v pgtype.Date) error {
	*d = 0
	if v.Valid {
		*d = Day(cdr.DayOf(v.Time))
	}
	return nil
}

// Hash adapts [cdr.Hash].
type Hash cdr.Hash

// Value implements [driver.Valuer], which also works for the SQL domain cdr.hash, a type that pgx does not know.
func (h Hash) Value() (driver.Value, error) { return h[:], nil }

// ScanBytes implements [pgtype.BytesScanner].
func (h *Hash) ScanBytes(v []byte) error {
	if v != nil && len(v) != len(h) {
		return fmt.Errorf("%d bytes are not a hash", len(v))
	}
	*h = Hash{}
	copy(h[:], v)
	return nil
}

// ID adapts any of the ids.
type ID [16]byte

// UUIDValue implements [pgtype.UUIDValuer].
func (id ID) UUIDValue() (pgtype.UUID, error) {
	return pgtype.UUID{Bytes: id, Valid: id != ID{}}, nil
}

// ScanUUID implements [pgtype.UUIDScanner].
func (id *ID) ScanUUID(v pgtype.UUID) error {
	*id = v.Bytes
	return nil
}

// IDs returns ids in the form that pgx sends as uuid[]. It is never nil, which would be NULL.
func IDs[ID ~[16]byte](ids []ID) [][16]byte {
	return Column(ids, func(id ID) [16]byte { return id })
}

// Column returns one value of each item, for unnest.
func Column[Item, Value any](items []Item, of func(Item) Value) []Value {
	values := make([]Value, len(items))
	for i, item := range items {
		values[i] = of(item)
	}
	return values
}
