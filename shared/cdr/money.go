package cdr

import (
	"errors"
	"math/big"
	"math/bits"
	"strconv"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
)

// Currency is an ISO 4217 code.
type Currency string

// Amount is the money on one record or tariff, in millionths of its currency.
// It is written with six decimals, and has at most twelve digits before them.
type Amount int64

const (
	decimals        = 6
	million         = 1_000_000
	maxAmountDigits = 12
	maxSumDigits    = 30
)

// Append appends the amount's text to b.
func (a Amount) Append(b []byte) []byte {
	magnitude := uint64(a)
	if a < 0 {
		b = append(b, '-')
		magnitude = -magnitude
	}
	b = strconv.AppendUint(b, magnitude/million, 10)
	b = append(b, '.')
	return appendDigits(b, int(magnitude%million), decimals)
}

func (a Amount) String() string { return string(a.Append(nil)) }

// MarshalText implements [encoding.TextMarshaler].
func (a Amount) MarshalText() ([]byte, error) { return a.Append(nil), nil }

// UnmarshalText reads a plain decimal. It refuses one that it would have to round.
func (a *Amount) UnmarshalText(text []byte) error {
	digits, err := millionths(string(text), maxAmountDigits)
	if err != nil {
		return err
	}
	n, err := strconv.ParseInt(digits, 10, 64)
	*a = Amount(n)
	return err
}

// Sum is a total of amounts. Its 128 bits hold any ledger's total, so adding
// cannot fail.
type Sum struct{ hi, lo uint64 }

// Add returns s + a.
func (s Sum) Add(a Amount) Sum { return s.Plus(Sum{uint64(a >> 63), uint64(a)}) }

// Plus returns s + t.
func (s Sum) Plus(t Sum) Sum {
	lo, carry := bits.Add64(s.lo, t.lo, 0)
	return Sum{s.hi + t.hi + carry, lo}
}

// Minus returns s - t.
func (s Sum) Minus(t Sum) Sum {
	lo, borrow := bits.Sub64(s.lo, t.lo, 0)
	return Sum{s.hi - t.hi - borrow, lo}
}

// Amount returns the sum as an amount, if a record could hold it.
func (s Sum) Amount() (a Amount, fits bool) {
	a = Amount(s.lo)
	return a, Sum{}.Add(a) == s && -maxAmount <= a && a <= maxAmount
}

func (s Sum) String() string {
	if a, fits := s.Amount(); fits {
		return a.String()
	}
	return s.rat().FloatString(decimals)
}

func (s Sum) rat() *big.Rat {
	n := big.NewInt(int64(s.hi))
	n.Lsh(n, 64)
	n.Add(n, new(big.Int).SetUint64(s.lo))
	return new(big.Rat).SetFrac(n, big.NewInt(million))
}

// Rounded returns the sum in a currency's minor unit. A half goes away from zero, so that a credit mirrors its charge.
func (s Sum) Rounded(c Currency) string {
	text := s.rat().FloatString(c.minorDigits())
	if strings.Trim(text, "-0.") == "" { // zero has no sign
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// minorDigits returns how many decimals the currency has in ISO 4217. The tables of
// golang.org/x/text are no use here: they follow CLDR, which gives AFN none.
func (c Currency) minorDigits() int {
	switch c {
	case "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG", "RWF", "UGX", "VND", "VUV", "XAF", "XOF", "XPF":
		return 0
	case "BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND":
		return 3
	}
	return 2
}

// MarshalText implements [encoding.TextMarshaler].
func (s Sum) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Sum) UnmarshalText(text []byte) error {
	digits, err := millionths(string(text), maxSumDigits)
	if err != nil {
		return err
	}
	n, _ := new(big.Int).SetString(digits, 10)
	hi := new(big.Int).Rsh(n, 64)
	s.hi = uint64(hi.Int64())
	hi.Lsh(hi, 64)
	s.lo = n.Sub(n, hi).Uint64()
	return nil
}

// millionths rewrites a plain decimal as a whole number of millionths: "-1.5" becomes "-1500000".
func millionths(text string, maxDigits int) (string, error) {
	unsigned := strings.TrimPrefix(text, "-")
	whole, fraction, _ := strings.Cut(unsigned, ".")
	if !usertext.IsDigits(whole + fraction) {
		return "", errors.New("not an amount; write a plain decimal such as 0.045")
	}
	whole = strings.TrimLeft(whole, "0")
	fraction = strings.TrimRight(fraction, "0")
	if len(fraction) > decimals {
		return "", errors.New("more than six decimals; round it")
	}
	if len(whole) > maxDigits {
		return "", errors.New("too large; the limit is " + strconv.Itoa(maxDigits) + " digits before the point")
	}
	sign := text[:len(text)-len(unsigned)]
	return sign + whole + fraction + "000000"[len(fraction):], nil
}
