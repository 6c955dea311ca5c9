package cdr_test

import (
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// anySize returns a number from 1 to most, small ones as often as large.
func anySize(random *rand.Rand, most int64) int64 {
	return 1 + random.Int64N(most)>>random.IntN(60)
}

func TestRateText(t *testing.T) {
	for text, want := range map[string]string{"70": "70", "070.500": "70.5", ".000000001": "0.000000001", "100000000": "100000000"} {
		var r cdr.Rate
		if err := r.UnmarshalText([]byte(text)); err != nil || r.String() != want {
			t.Errorf("%q gave %s, %v; want %s", text, r, err, want)
		}
	}
	for _, text := range []string{"", ".", "0", "-1", "1e3", "1,5", "0.0000000001", "100000000.000000001", "18446744074.709551616", strings.Repeat("9", 40)} {
		if new(cdr.Rate).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is taken for a rate", text)
		}
	}
}

func TestRateConvertsAsExactArithmeticDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	for range 20_000 {
		rate, amount := cdr.Rate(anySize(random, 1e17)), cdr.Amount(anySize(random, 1e18-1)-1)
		var read cdr.Rate
		if err := read.UnmarshalText([]byte(rate.String())); err != nil || read != rate {
			t.Fatalf("%s is read as %s: %v", rate, read, err)
		}
		check := func(convert func(cdr.Amount) (cdr.Amount, bool), factor *big.Rat) {
			var want cdr.Amount
			tooLarge := want.UnmarshalText([]byte(factor.Mul(factor, big.NewRat(int64(amount), 1e6)).FloatString(6)))
			if got, fits := convert(amount); fits != (tooLarge == nil) || got != want {
				t.Fatalf("%s at %s gave %s, %v; want %s, %v", amount, rate, got, fits, want, tooLarge)
			}
		}
		check(rate.Times, big.NewRat(int64(rate), 1e9))
		check(rate.Into, big.NewRat(1e9, int64(rate)))
	}
	if half, _ := cdr.Rate(5e8).Times(1); half != 1 {
		t.Errorf("half a millionth is %s", half)
	}
}

func TestRoundedIsTheNearestMinorUnit(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 1))
	for currency, unit := range map[cdr.Currency]cdr.Amount{"AFN": 10_000, "JPY": 1_000_000, "KWD": 1000} {
		for range 5000 {
			whole := cdr.Amount(anySize(random, 1e11)-1) * unit
			rest := [...]cdr.Amount{0, unit/2 - 1, unit / 2, cdr.Amount(random.Int64N(int64(unit)))}[random.IntN(4)]
			want := whole + rest/(unit/2)*unit
			for _, sign := range []cdr.Amount{1, -1} {
				var got cdr.Amount
				text := cdr.Sum{}.Add(sign * (whole + rest)).Rounded(currency)
				if err := got.UnmarshalText([]byte(text)); err != nil || got != sign*want || strings.HasPrefix(text, "-") != (got < 0) {
					t.Fatalf("%s %s is rounded to %s", sign*(whole+rest), currency, text)
				}
			}
		}
	}
}

func TestMonthsTileTheDays(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 2))
	for range 5000 {
		day := cdr.Day(31 + random.IntN(100_000))
		month := day.Month()
		var read cdr.Month
		if err := read.UnmarshalText([]byte(day.String()[:7])); err != nil || read != month || month.String()+"-01" != month.FirstDay().String() ||
			month.LastDay().Month() != month || (month.LastDay()+1).Month() != month+1 {
			t.Fatalf("%s is in %s, from %s to %s: %v", day, month, month.FirstDay(), month.LastDay(), err)
		}
	}
	for _, text := range []string{"", "2026-13", "2026-3", "2026-03-01", "1970-01", "0001-01"} {
		if new(cdr.Month).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is taken for a month", text)
		}
	}
}
