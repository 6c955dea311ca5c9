package store

import (
	"database/sql/driver"
	"encoding"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// These adapters let pgx read and write the domain's values: convert the
// value, or a pointer to it. NULL stands for the zero value, which is absent.

type hourColumn cdr.Hour

func (h hourColumn) TimestamptzValue() (pgtype.Timestamptz, error) {
	return instantColumn(cdr.Hour(h).Start()).TimestamptzValue()
}

func (h *hourColumn) ScanTimestamptz(v pgtype.Timestamptz) error {
	var t cdr.Instant
	if err := (*instantColumn)(&t).ScanTimestamptz(v); err != nil {
		return err
	}
	if v.Valid && !v.Time.Truncate(time.Hour).Equal(v.Time) {
		return fmt.Errorf("%s is not a whole hour", t)
	}
	*h = hourColumn(t.Hour())
	return nil
}

type instantColumn cdr.Instant

func (t instantColumn) TimestamptzValue() (pgtype.Timestamptz, error) {
	return pgtype.Timestamptz{Time: cdr.Instant(t).Time(), Valid: t != 0}, nil
}

func (t *instantColumn) ScanTimestamptz(v pgtype.Timestamptz) error {
	if v.InfinityModifier != pgtype.Finite {
		return fmt.Errorf("%s is not a time", v.InfinityModifier)
	}
	*t = 0
	if v.Valid {
		*t = instantColumn(cdr.InstantOf(v.Time))
	}
	return nil
}

type dayColumn cdr.Day

func (d dayColumn) DateValue() (pgtype.Date, error) {
	return pgtype.Date{Time: cdr.Day(d).Time(), Valid: d != 0}, nil
}

func (d *dayColumn) ScanDate(v pgtype.Date) error {
	*d = 0
	if v.Valid {
		*d = dayColumn(cdr.DayOf(v.Time))
	}
	return nil
}

type hashColumn cdr.Hash

// Value serves for the domain cdr.hash too, a type that pgx does not know.
func (h hashColumn) Value() (driver.Value, error) { return h[:], nil }

func (h *hashColumn) ScanBytes(v []byte) error {
	if v != nil && len(v) != len(h) {
		return fmt.Errorf("%d bytes are not a hash", len(v))
	}
	*h = hashColumn{}
	copy(h[:], v)
	return nil
}

type idColumn [16]byte

func (id idColumn) UUIDValue() (pgtype.UUID, error) {
	return pgtype.UUID{Bytes: id, Valid: id != idColumn{}}, nil
}

func (id *idColumn) ScanUUID(v pgtype.UUID) error {
	*id = v.Bytes
	return nil
}

// textColumn reads a value from its text, such as money from a numeric cast to text.
type textColumn struct{ into encoding.TextUnmarshaler }

func (c textColumn) ScanText(v pgtype.Text) error { return c.into.UnmarshalText([]byte(v.String)) }

// rawIDs returns ids in the form that pgx sends as uuid[]. It is never nil, which would be NULL.
func rawIDs[ID ~[16]byte](ids []ID) [][16]byte {
	raw := make([][16]byte, len(ids))
	for i, id := range ids {
		raw[i] = id
	}
	return raw
}

func scanID[ID ~[16]byte](row pgx.CollectableRow) (ID, error) {
	var id idColumn
	err := row.Scan(&id)
	return ID(id), err
}

func now() cdr.Instant { return cdr.InstantOf(time.Now()) }
