package cdr

import "github.com/ghasi-sms/cdr-mediation/internal/base/usertext"

// Address is one end of a message in its normal form: a phone number in E.164
// with its plus, a short code of bare digits, or a name in any script.
//
// A phone number is secret. It must not reach a log, an error or the database.
type Address string

// IsNumber reports whether the address is a phone number.
func (a Address) IsNumber() bool {
	return len(a) > 1 && a[0] == '+' && usertext.IsDigits(string(a[1:]))
}

// Dialled returns a phone number without its plus, and any other address as it is.
func (a Address) Dialled() string {
	if a.IsNumber() {
		return string(a[1:])
	}
	return string(a)
}

// Parties are the ends of a message that a record holds only as hashes.
type Parties struct {
	To   Address
	From Address // a phone number, or absent
}
