package store

import (
	"encoding/binary"
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Records cross the wire in PostgreSQL's binary format, converted here rather
// than by pgx: its reflection costs more than hashing the row does.

const postgresEpoch cdr.Instant = 946_684_800_000 // 2000-01-01

// A numeric is four 16-bit words (the count of digit groups, the weight, the sign and the scale) and then its
// groups. Each group is four decimal digits. The weight is the power of 10,000 that the first group stands for.
const (
	numericBase     = 10_000
	numericNegative = 0x4000
	amountScale     = 6
	amountGroups    = 5 // of four digits: three before the point, two after
)

var be = binary.BigEndian

// copyData is the input of a COPY ... (FORMAT binary). Its methods each
// append one field, which is NULL if the value is absent.
type copyData []byte

func (c *copyData) start() {
	*c = append((*c)[:0], "PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x00"...)
}

// tuple starts a row that has so many fields.
func (c *copyData) tuple(fields int) { *c = be.AppendUint16(*c, uint16(fields)) }

func (c *copyData) finish() { c.tuple(-1) }

// field starts a field of the given size, and reports whether to write it.
func (c *copyData) field(present bool, size int) bool {
	if !present {
		size = -1
	}
	*c = be.AppendUint32(*c, uint32(size))
	return present
}

func (c *copyData) bytes(v []byte, present bool) {
	if c.field(present, len(v)) {
		*c = append(*c, v...)
	}
}

func (c *copyData) text(v string) {
	if c.field(v != "", len(v)) {
		*c = append(*c, v...)
	}
}

func (c *copyData) id(v [16]byte) { c.bytes(v[:], v != [16]byte{}) }

func (c *copyData) smallint(v int16) {
	c.field(true, 2)
	*c = be.AppendUint16(*c, uint16(v))
}

func (c *copyData) bigint(v int64) {
	c.field(true, 8)
	*c = be.AppendUint64(*c, uint64(v))
}

func (c *copyData) instant(v cdr.Instant) {
	if c.field(v != 0, 8) {
		*c = be.AppendUint64(*c, uint64((v-postgresEpoch)*1000))
	}
}

// amount writes every digit group; the server drops the zeros at either end.
func (c *copyData) amount(v cdr.Amount, present bool) {
	if !c.field(present, 8+2*amountGroups) {
		return
	}
	sign := uint16(0)
	if v < 0 {
		sign = numericNegative
		v = -v
	}
	whole, fraction := v/1e6, v%1e6
	const weight = 2
	for _, word := range [...]uint16{
		amountGroups, weight, sign, amountScale,
		uint16(min(whole/1e8, numericBase)), // too large an amount gives a group that the server refuses, and does not wrap
		uint16(whole / 1e4 % numericBase), uint16(whole % numericBase),
		uint16(fraction / 100), uint16(fraction % 100 * 100),
	} {
		*c = be.AppendUint16(*c, word)
	}
}

// sum writes a sum as an amount. One that is too large for that goes the slow way, through its decimal text.
func (c *copyData) sum(v cdr.Sum) {
	if amount, fits := v.Amount(); fits {
		c.amount(amount, true)
		return
	}
	var n pgtype.Numeric
	_ = n.Scan(v.String()) // these two cannot fail on a plain decimal
	raw, _ := pgtype.NewMap().Encode(pgtype.NumericOID, pgtype.BinaryFormatCode, n, nil)
	c.bytes(raw, true)
}

// fields reads one result row in binary format, a field a call. A value that
// the writer cannot have produced is not an error but a flaw of that row, so
// that verification can name it and go on.
type fields struct {
	values [][]byte
	names  []string
	next   int
	flaw   string
}

// take returns the next field, which is nil if it is NULL.
func (f *fields) take() []byte {
	f.next++
	return f.values[f.next-1]
}

// require notes a flaw in the field that was just taken, unless it is sound. Only the first flaw is kept.
func (f *fields) require(sound bool) {
	if !sound && f.flaw == "" && f.next <= len(f.names) {
		f.flaw = fmt.Sprintf("%s holds a value that no record can have", f.names[f.next-1])
	}
}

// fixed copies the next field to into, whose size it must have. If the field is NULL, into is cleared.
func (f *fields) fixed(into []byte) (present bool) {
	v := f.take()
	f.require(v == nil || len(v) == len(into))
	clear(into)
	copy(into, v)
	return v != nil
}

func (f *fields) id() (v [16]byte) {
	present := f.fixed(v[:])
	isZero := v == [16]byte{}
	f.require(present != isZero) // the zero id is written as NULL
	return v
}

func (f *fields) hash() (v cdr.Hash) {
	f.require(f.fixed(v[:]))
	return v
}

func (f *fields) optionalHash() (v cdr.Hash) {
	present := f.fixed(v[:])
	f.require(present != v.IsZero()) // the zero hash is written as NULL
	return v
}

func (f *fields) smallint() int16 {
	var v [2]byte
	f.require(f.fixed(v[:]))
	return int16(be.Uint16(v[:]))
}

func (f *fields) bigint() int64 {
	var v [8]byte
	f.require(f.fixed(v[:]))
	return int64(be.Uint64(v[:]))
}

func (f *fields) instant() cdr.Instant {
	var v [8]byte
	if !f.fixed(v[:]) {
		return 0
	}
	micros := int64(be.Uint64(v[:]))
	t := postgresEpoch + cdr.Instant(micros/1000)
	f.require(micros%1000 == 0 && t != 0)
	return t
}

func (f *fields) hour() cdr.Hour {
	t := f.instant()
	f.require(t.Hour().Start() == t)
	return t.Hour()
}

func (f *fields) amount() (v cdr.Amount, present bool) {
	raw := f.take()
	if raw == nil {
		return 0, false
	}
	groups := int(be.Uint16(raw))
	weight := int(int16(be.Uint16(raw[2:])))
	sign := be.Uint16(raw[4:])
	f.require(sign == 0 || sign == numericNegative) // any other is NaN or an infinity
	f.require(weight <= 2)                          // at most three groups before the point
	f.require(weight-groups >= -3)                  // and two after it
	group := func(power int) cdr.Amount {
		if i := weight - power; i >= 0 && i < groups {
			return cdr.Amount(be.Uint16(raw[8+2*i:]))
		}
		return 0
	}
	f.require(group(-2)%100 == 0) // at most six decimals
	v = (group(2)*1e8+group(1)*1e4+group(0))*1e6 + group(-1)*100 + group(-2)/100
	if sign == numericNegative {
		v = -v
	}
	return v, true
}

func (f *fields) sum() (v cdr.Sum) {
	raw := f.values[f.next]
	tooLargeForAmount := len(raw) >= 8 && int16(be.Uint16(raw[2:])) > 2 // by its weight
	if !tooLargeForAmount {
		amount, _ := f.amount()
		return v.Add(amount)
	}
	var text string
	err := pgtype.NewMap().Scan(pgtype.NumericOID, pgtype.BinaryFormatCode, f.take(), &text)
	if err != nil {
		f.require(false)
		return v
	}
	err = v.UnmarshalText([]byte(text))
	f.require(err == nil)
	return v
}

// readText keeps the string already in into if it is the same, as it mostly
// is from one row to the next. That saves the allocation.
func readText[T ~string](f *fields, into *T) {
	v := f.take()
	f.require(v == nil || len(v) > 0)
	if string(*into) != string(v) {
		*into = T(v)
	}
}
