package rating

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/currency"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// These bounds keep every charge within the 10¹² that a record can hold. A message has fewer than
// 2 × maxUnits units, so with its fee it is charged at most 2×10¹¹. The schema has the same bounds.
const (
	maxPrice cdr.Amount = 100_000_000 * 1_000_000
	maxUnits            = 1000
)

var (
	parseTariffTier  = table.OneOf(cdr.Starter, cdr.Growth, cdr.Enterprise, cdr.Custom, cdr.AnyTier)
	parseAccountTier = table.OneOf(cdr.Starter, cdr.Growth, cdr.Enterprise, cdr.Custom)
	parseDirection   = table.OneOf(cdr.Directions()...)
	parseModel       = table.OneOf(cdr.PerSegment, cdr.FlatPerMessage)
	parseName        = table.Text(200)
)

// priceIn returns a parser of prices. Like the parsers below, it needs the row to know how its file writes decimals.
func priceIn(row *table.Row) func(string) (cdr.Amount, error) {
	return func(text string) (price cdr.Amount, err error) {
		text, err = row.Decimal(text)
		if err != nil {
			return 0, err
		}
		if _, fraction, _ := strings.Cut(text, "."); len(fraction) > 6 {
			return 0, errors.New("finer than six decimals; round it")
		}
		if err := price.UnmarshalText([]byte(text)); err != nil || price > maxPrice {
			return 0, fmt.Errorf("too large; write at most %d", maxPrice/1_000_000)
		}
		return price, nil
	}
}

func rateIn(row *table.Row) func(string) (cdr.Rate, error) {
	return func(text string) (rate cdr.Rate, err error) {
		text, err = row.Decimal(text)
		if err != nil {
			return 0, err
		}
		err = rate.UnmarshalText([]byte(text))
		return rate, err
	}
}

func thresholdIn(row *table.Row) func(string) (cdr.Threshold, error) {
	return func(text string) (t cdr.Threshold, err error) {
		text = strings.Replace(text, "−", "-", 1) // the typographic minus sign
		size, negative := strings.CutPrefix(text, "-")
		size, err = row.Decimal(size)
		if err != nil {
			return t, err
		}
		if err := t.UnmarshalText([]byte(size)); err != nil {
			return t, err
		}
		t.Set = true
		if negative {
			t.Amount = -t.Amount
		}
		return t, nil
	}
}

func unitsIn(row *table.Row, least int) func(string) (int, error) {
	return func(text string) (int, error) {
		text, _ = row.Decimal(text) // empty if it is no number
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > maxUnits {
			return 0, fmt.Errorf("not a whole number from %d to %d; write one in plain digits", least, maxUnits)
		}
		return n, nil
	}
}

func operatorIn(cfg *config.Config) func(string) (cdr.OperatorID, error) {
	return func(text string) (cdr.OperatorID, error) {
		underscored := strings.NewReplacer(" ", "_", "-", "_").Replace(text)
		for _, name := range []string{text, underscored} {
			if operator, ok := cfg.Operator(name); ok {
				return operator.ID, nil
			}
		}
		codes := make([]string, len(cfg.Operators))
		for i, operator := range cfg.Operators {
			codes[i] = string(operator.ID)
		}
		return "", fmt.Errorf("not an operator; write one of %s, or add it to the config file", strings.Join(codes, ", "))
	}
}

// currencies maps each code in use to itself, so that rows share one string.
// A withdrawn code, such as AFA, is far more likely a slip than meant.
var currencies = sync.OnceValue(func() map[string]cdr.Currency {
	codes := []string{"MRU", "SLE", "STN", "VED", "VES", "XCG", "ZWG"} // newer than the library's tables
	for query := currency.Query(); query.Next(); {
		codes = append(codes, query.Unit().String())
	}
	known := map[string]cdr.Currency{}
	for _, code := range codes {
		known[code] = cdr.Currency(code)
	}
	return known
})

func parseCurrency(text string) (cdr.Currency, error) {
	if code, ok := currencies()[strings.ToUpper(text)]; ok {
		return code, nil
	}
	return "", errors.New("not a currency in use; write an ISO 4217 code such as AFN or USD")
}

var classPattern = regexp.MustCompile(`^[!-~]{1,4}$`)

func parseClass(text string) (string, error) {
	text = textfile.Digits(text)
	if !classPattern.MatchString(text) {
		return "", errors.New("not a tariff class; write up to 4 ASCII characters with no space")
	}
	return strings.Clone(text), nil // or the class would keep its whole line in memory
}
