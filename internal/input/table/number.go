package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
)

var (
	// 1,234 is 1234 in London and 1.234 in Berlin.
	eitherWay = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	ungrouped = regexp.MustCompile(`^(\d*)(?:([.,٫])(\d*))?(?:[eE]([-+]?\d{1,2}))?$`)
	grouped   = regexp.MustCompile(`^([1-9]\d{0,2}([., '’٬])\d{3}(?:[., '’٬]\d{3})*)(?:([.,٫])(\d+))?$`)

	errNotNumber = errors.New("not a number; write a plain decimal such as 0.045, with no sign or unit")
)

// decimalMarks notes how a file writes its numbers. A point is a decimal point,
// but 1.234 is in doubt once the same file has used a decimal comma.
type decimalMarks struct {
	at       place // the cell being parsed
	comma    place // the last with a decimal comma
	doubtful place // the last like 1.234
}

type place struct {
	line   int
	column string
}

func (m decimalMarks) check(problems *Problems) {
	if m.comma.line > 0 && m.doubtful.line > 0 {
		problems.Add(m.doubtful.line, m.doubtful.column, fmt.Errorf(
			"the point could mark thousands, since line %d has a decimal comma; use decimal points throughout", m.comma.line))
	}
}

// Decimal parses a cell of the row as a number that is not negative. It returns
// the exact value as digits with at most one point.
func (r *Row) Decimal(text string) (string, error) {
	text = Plain(text)
	if eitherWay.MatchString(text) {
		if whole, rest, comma := strings.Cut(text, ","); comma {
			return "", fmt.Errorf("ambiguous; write %[1]s.%[2]s or %[1]s%[2]s", whole, rest)
		}
		r.marks.doubtful = r.marks.at
	}
	whole, mark, fraction, exponent := splitNumber(text)
	digits := whole + fraction
	if !usertext.IsDigits(digits) {
		return "", errNotNumber
	}
	if mark == "," {
		r.marks.comma = r.marks.at
	}
	shift, _ := strconv.Atoi(exponent) // 0 if there is none
	point := len(whole) + shift
	if point > len(digits) {
		return "", errors.New("a number that a spreadsheet may have cut short; write out all its digits")
	}
	if point < 1 {
		digits = strings.Repeat("0", 1-point) + digits
		point = 1
	}
	decimals := strings.TrimRight(digits[point:], "0")
	if decimals == "" {
		return digits[:point], nil
	}
	return digits[:point] + "." + decimals, nil
}

// splitNumber returns the parts of a number, without the marks that group its
// thousands: 1.234,5 gives "1234", "," and "5". Text that is no number gives empty parts.
func splitNumber(text string) (whole, mark, fraction, exponent string) {
	if m := ungrouped.FindStringSubmatch(text); m != nil {
		return m[1], m[2], m[3], m[4]
	}
	m := grouped.FindStringSubmatch(text)
	if m == nil {
		return "", "", "", ""
	}
	groups, groupMark, mark, fraction := m[1], m[2], m[3], m[4]
	if groupMark == mark {
		return "", "", "", ""
	}
	whole = strings.ReplaceAll(groups, groupMark, "")
	// In 1,234.567 the pattern takes the decimals for one more group.
	if i := strings.IndexAny(whole, ".,"); i == len(whole)-len(".567") && mark == "" {
		return whole[:i], whole[i : i+1], whole[i+1:], ""
	}
	return whole, mark, fraction, ""
}
