package cdr

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"
)

// UUID is an identifier written in the usual 36 characters. Its parameter
// only keeps the ids of different things from being mixed up.
type UUID[Of event | message | tenant | account | pricingTable | invoice] [16]byte

type (
	event        struct{}
	message      struct{}
	tenant       struct{}
	account      struct{}
	pricingTable struct{}
	invoice      struct{}
)

type (
	// EventID names one delivery receipt.
	EventID = UUID[event]
	// MessageID names one SMS, however many parts it has.
	MessageID = UUID[message]
	// TenantID names the customer that sent a message.
	TenantID = UUID[tenant]
	// AccountID names the account that pays for a message.
	AccountID = UUID[account]
	// PricingTableID names the tariff row that priced a record.
	PricingTableID = UUID[pricingTable]
	// InvoiceID names an invoice.
	InvoiceID = UUID[invoice]
)

var errNotUUID = errors.New("not a UUID; write it like 292d84e1-9a62-4503-837c-1c4bce4e6aab")

// IsZero reports whether the id is absent.
func (id UUID[Of]) IsZero() bool { return id == UUID[Of]{} }

// Append appends the id's text to b.
func (id UUID[Of]) Append(b []byte) []byte {
	// The groups have 8, 4, 4, 4 and 12 digits, and appendHex4 makes 8 at a time.
	// So the 16 digits in the middle are made first, and then dealt out.
	var buffer [16]byte
	middle := appendHex4(buffer[:0], id[4:])
	middle = appendHex4(middle, id[8:])

	b = appendHex4(b, id[:])
	b = append(b, '-')
	for i := 0; i < 12; i += 4 {
		b = append(b, middle[i], middle[i+1], middle[i+2], middle[i+3], '-')
	}
	b = append(b, middle[12:16]...)
	return appendHex4(b, id[12:])
}

func (id UUID[Of]) String() string { return string(id.Append(nil)) }

// MarshalText implements [encoding.TextMarshaler].
func (id UUID[Of]) MarshalText() ([]byte, error) { return id.Append(nil), nil }

// UnmarshalText reads a UUID in either letter case, with or without hyphens
// or braces.
func (id *UUID[Of]) UnmarshalText(text []byte) error {
	// The library takes any 38 characters for a UUID in braces, and does not check the braces.
	if len(text) == 38 && (text[0] != '{' || text[37] != '}') {
		return errNotUUID
	}
	parsed, err := uuid.ParseBytes(text)
	if err != nil {
		return errNotUUID
	}
	*id = UUID[Of](parsed)
	return nil
}

// PrefixedID is a UUIDv7 that this system issued. It is written as a prefix
// and 26 Crockford base-32 digits, which sort by time.
type PrefixedID[Of prefixed] [16]byte

type prefixed interface {
	record | rollup | export | parked | job
	prefix() string
}

type (
	record struct{}
	rollup struct{}
	export struct{}
	parked struct{}
	job    struct{}
)

func (record) prefix() string { return "cdr_" }
func (rollup) prefix() string { return "roll_" }
func (export) prefix() string { return "exp_" }
func (parked) prefix() string { return "park_" }
func (job) prefix() string    { return "job_" }

type (
	// RecordID names a record: cdr_ and 26 digits.
	RecordID = PrefixedID[record]
	// RollupID names a rollup: roll_ and 26 digits.
	RollupID = PrefixedID[rollup]
	// ExportID names an exported file: exp_ and 26 digits.
	ExportID = PrefixedID[export]
	// ParkedID names quarantined or orphaned input: park_ and 26 digits.
	ParkedID = PrefixedID[parked]
	// JobID names work that is long, or waits for approval: job_ and 26 digits.
	JobID = PrefixedID[job]
)

// NewID issues a UUIDv7, which is assignable to any of the id types.
func NewID() [16]byte { return uuid.Must(uuid.NewV7()) }

const (
	crockford       = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
	crockfordDigits = 26
)

// IsZero reports whether the id is absent.
func (id PrefixedID[Of]) IsZero() bool { return id == PrefixedID[Of]{} }

// Append appends the id's text to b.
func (id PrefixedID[Of]) Append(b []byte) []byte {
	var of Of
	var digits [crockfordDigits]byte
	hi, lo := binary.BigEndian.Uint64(id[:8]), binary.BigEndian.Uint64(id[8:])
	for i := len(digits) - 1; i >= 0; i-- {
		digits[i] = crockford[lo&31]
		hi, lo = hi>>5, lo>>5|hi<<59 // all 128 bits move right by one digit
	}
	b = append(b, of.prefix()...)
	return append(b, digits[:]...)
}

func (id PrefixedID[Of]) String() string { return string(id.Append(nil)) }

// MarshalText implements [encoding.TextMarshaler].
func (id PrefixedID[Of]) MarshalText() ([]byte, error) { return id.Append(nil), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (id *PrefixedID[Of]) UnmarshalText(text []byte) error {
	var of Of
	digits, ok := strings.CutPrefix(string(text), of.prefix())
	// 26 digits hold 130 bits, so the first is at most 7.
	ok = ok && len(digits) == crockfordDigits && digits[0] <= '7'
	var hi, lo uint64
	for i := 0; ok && i < len(digits); i++ {
		digit := strings.IndexByte(crockford, digits[i])
		ok = digit >= 0
		hi, lo = hi<<5|lo>>59, lo<<5|uint64(digit)
	}
	if !ok {
		return fmt.Errorf("not an id; write %s and %d upper-case base-32 digits", of.prefix(), crockfordDigits)
	}
	binary.BigEndian.PutUint64(id[:8], hi)
	binary.BigEndian.PutUint64(id[8:], lo)
	return nil
}

// KeyID names a signing key. Its public half is the file KeyID.pub.pem.
type KeyID string
