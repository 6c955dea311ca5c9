package cdr

import (
	"crypto/sha256"
	"errors"
	"math/big"
	"math/bits"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
)

// SetCost freezes what the message cost us, if that is known. Set the row's Numbers first.
func (r *Row) SetCost(cost Amount, known bool) {
	r.Costed = known
	if !known {
		r.Cost = 0
		r.CostDigest = Hash{}
		return
	}
	// Tenants and the regulator see the digest, and could find the cost by trying every
	// likely amount. So it is salted with the encrypted numbers, which they do not see.
	var buffer [128]byte
	salted := append(buffer[:0], r.Numbers...)
	salted = cost.Append(salted)
	r.Cost = cost
	r.CostDigest = sha256.Sum256(salted)
}

// Margin returns what is owed less the cost, if both are known.
func (r *Row) Margin() (margin Amount, known bool) {
	if !r.Priced || !r.Costed {
		return 0, false
	}
	return r.Owed() - r.Cost, true
}

// MakesLoss reports whether the message is billed below its cost. A message that is meant
// to be given away makes no loss: a free one, a void one, or a failure that is not charged.
func (r *Row) MakesLoss() bool {
	margin, _ := r.Margin()
	unchargedFailure := r.Charge <= 0 && r.FinalState != Delivered
	givenAway := r.BillingIndicator == Free || r.AdjustmentType == Void || unchargedFailure
	return margin < 0 && !givenAway
}

// Rate is the price of one unit of a currency in another, in billionths.
type Rate int64

const (
	billion   = 1_000_000_000
	maxRate   = 100_000_000 * billion
	maxAmount = 1e18 - 1
)

func (r Rate) String() string {
	text := big.NewRat(int64(r), billion).FloatString(9)
	text = strings.TrimRight(text, "0")
	return strings.TrimSuffix(text, ".")
}

// MarshalText implements [encoding.TextMarshaler].
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads a plain decimal. It refuses one that it would have to round.
func (r *Rate) UnmarshalText(text []byte) error {
	whole, fraction, _ := strings.Cut(string(text), ".")
	fraction = strings.TrimRight(fraction, "0")
	if usertext.IsDigits(whole+fraction) && len(fraction) <= 9 && len(whole) <= 18 {
		billionths := whole + fraction + strings.Repeat("0", 9-len(fraction))
		n, _ := new(big.Int).SetString(billionths, 10)
		*r = Rate(n.Int64())
		if n.IsInt64() && *r > 0 && *r <= maxRate {
			return nil
		}
	}
	return errors.New("not a rate; write a plain decimal above 0 and up to 100000000, with up to nine decimals")
}

// Times converts an amount that is not negative, rounding half up. It reports whether a record can hold the result.
func (r Rate) Times(a Amount) (Amount, bool) { return scale(a, uint64(r), billion) }

// Into converts the other way: it divides by the rate where [Rate.Times] multiplies.
func (r Rate) Into(a Amount) (Amount, bool) { return scale(a, billion, uint64(r)) }

// scale returns a × times ÷ over, rounded half up, and whether a record can hold that.
func scale(a Amount, times, over uint64) (Amount, bool) {
	hi, lo := bits.Mul64(uint64(a), times)
	if hi >= over { // the quotient would not fit in 64 bits
		return 0, false
	}
	quotient, remainder := bits.Div64(hi, lo, over)
	if quotient >= maxAmount {
		return 0, false
	}
	if 2*remainder >= over {
		quotient++
	}
	return Amount(quotient), true
}
