package store

import (
	"encoding"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// These adapters let pgx read and write the domain's values.
type (
	hourColumn    = database.Hour
	instantColumn = database.Instant
	dayColumn     = database.Day
	hashColumn    = database.Hash
	idColumn      = database.ID
)

// textColumn reads a value from its text, such as money from a numeric cast to text.
type textColumn struct{ into encoding.TextUnmarshaler }

func (c textColumn) ScanText(v pgtype.Text) error { return c.into.UnmarshalText([]byte(v.String)) }

func scanID[ID ~[16]byte](row pgx.CollectableRow) (ID, error) {
	var id idColumn
	err := row.Scan(&id)
	return ID(id), err
}

func now() cdr.Instant { return cdr.InstantOf(time.Now()) }
