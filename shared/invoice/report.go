package invoice

import (
	"slices"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// ReportLine is a line of a usage report or, with Margins, of a margin report.
type ReportLine struct {
	store.UsageLine
	*Margins
}

// Margins is the part of a line that is not for tenants.
type Margins struct {
	// Cost and Margin are null unless they are known for every message. Missing is never taken for zero.
	Cost   *cdr.Sum `json:"totalOperatorCost"`
	Margin *cdr.Sum `json:"margin"`
	// Known is the margin of the messages that have both a price and a cost.
	Known      cdr.Sum `json:"knownMargin"`
	Uncosted   int64   `json:"uncostedCount"`
	LossMaking int64   `json:"negativeMarginCount"`
}

// Layout is how a report shows its lines.
type Layout struct {
	By          []store.Dimension
	WithMargins bool
}

// Line returns the report's line for some usage.
func (l Layout) Line(u store.UsageLine) ReportLine {
	if !l.WithMargins {
		return ReportLine{UsageLine: u}
	}
	m := &Margins{Known: u.Margin, Uncosted: u.Uncosted, LossMaking: u.LossMaking}
	if u.Uncosted == 0 && !u.ReplacesUncosted {
		m.Cost = &u.Cost
		// The counts alone do not show that every margin is known. An adjustment and the version that it
		// replaces may cancel there, and yet leave a price that no margin covers. So the sums must agree too.
		if u.Unpriced == 0 && u.Price.Minus(u.Cost) == u.Margin {
			m.Margin = &u.Margin
		}
	}
	return ReportLine{u, m}
}

// Header returns the names of the columns.
func (l Layout) Header() []string {
	var names []string
	for _, by := range store.Dimensions() {
		if slices.Contains(l.By, by) {
			names = append(names, string(by))
		}
	}
	names = append(names, "currency", "messages", "segments", "adjustments", "unpriced", "price")
	if l.WithMargins {
		names = append(names, "cost", "margin", "known margin", "uncosted", "negative")
	}
	return names
}

// Cells returns a line's values under [Layout.Header]. No user wrote any of them, so they are safe in a spreadsheet.
func (l Layout) Cells(line ReportLine) (cells []string) {
	u := line.UsageLine
	count := func(n int64) string { return strconv.FormatInt(n, 10) }
	values := map[store.Dimension]string{
		store.ByHour:     u.Hour.String(),
		store.ByDay:      u.Day.String(),
		store.ByOperator: string(u.Operator),
	}
	if !u.Tenant.IsZero() {
		values[store.ByTenant] = u.Tenant.String()
	}
	if !u.Account.IsZero() {
		values[store.ByAccount] = u.Account.String()
	}
	for _, by := range store.Dimensions() {
		if slices.Contains(l.By, by) {
			cells = append(cells, values[by])
		}
	}
	cells = append(cells, string(u.Currency),
		count(u.Messages), count(u.Segments), count(u.Adjustments), count(u.Unpriced), u.Price.String())
	if m := line.Margins; m != nil {
		cells = append(cells, orUnknown(m.Cost), orUnknown(m.Margin), m.Known.String(), count(m.Uncosted), count(m.LossMaking))
	}
	return cells
}

func orUnknown(sum *cdr.Sum) string {
	if sum == nil {
		return "unknown"
	}
	return sum.String()
}
