package invoicepdf

import (
	"strconv"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// grouped puts commas between the thousands of a plain decimal: -1234.50 becomes -1,234.50.
func grouped(decimal string) string {
	unsigned := strings.TrimPrefix(decimal, "-")
	start := len(decimal) - len(unsigned)
	whole, _, _ := strings.Cut(unsigned, ".")
	for i := start + len(whole) - 3; i > start; i -= 3 {
		decimal = decimal[:i] + "," + decimal[i:]
	}
	return decimal
}

func count(n int64) string { return grouped(strconv.FormatInt(n, 10)) }

// date spells the month, so that no reader can take it for the day.
func date(d cdr.Day) string { return d.Time().Format("2 Jan 2006") }
