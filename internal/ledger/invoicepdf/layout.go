package invoicepdf

import (
	"cmp"
	"fmt"
	"strings"
)

const (
	gap       = 20.0        // between sections
	summaryAt = right - 205 // the summary's left edge
)

func layOut(s *sheet, d Document) {
	// The summary goes first, so that no length of name can push it off page one.
	end := summary(s, d)
	parties(s, d)
	if s.pdf.PageNo() == 1 {
		s.y = max(s.y, end)
	}
	terms(s, d)
	charges(s, d)
	evidence(s, d)
	footers(s, d)
}

// summary fills the top right of the page, and returns where it ends.
func summary(s *sheet, d Document) float64 {
	s.label(d.title(), titleStyle, rightAligned(summaryAt, right), top+20)
	type fact struct{ name, value string }
	facts := []fact{
		{"Number", d.Number},
		{"Issued", date(d.IssuedOn)},
		{"Period", date(d.PeriodStart) + " to " + date(d.PeriodEnd)},
	}
	if d.Replaces != "" {
		facts = append(facts, fact{"Replaces", d.Replaces + " (void)"})
	}
	y := top + 34
	for _, f := range facts {
		y += 15
		s.label(f.name, quietStyle, leftAligned(summaryAt, summaryAt+50), y)
		s.label(f.value, strongStyle, rightAligned(summaryAt+50, right), y)
	}

	const height = 56
	y += 16
	inside := rightAligned(summaryAt+12, right-12)
	s.shade(tint, leftAligned(summaryAt, right), y, height)
	s.label(totalName(d), headingStyle, inside, y+19)
	s.label(total(d), totalStyle, inside, y+43)
	return y + height
}

func totalName(d Document) string {
	if d.CreditNote {
		return "Total credit"
	}
	return "Total due"
}

func total(d Document) string { return string(d.Currency) + " " + grouped(d.Total) }

// parties fills the top left of the page with the issuer and the customer.
func parties(s *sheet, d Document) {
	const edge = summaryAt - 30
	s.paragraph(d.Issuer.Name, issuerStyle, edge)
	s.y += 2
	for _, line := range d.Issuer.Address {
		s.paragraph(line, quietStyle, edge)
	}

	addressee := "Bill to"
	if d.CreditNote {
		addressee = "Credit to"
	}
	heading(s, addressee, 2*rowHeight)
	s.paragraph(cmp.Or(clean(d.Customer), clean(d.OwnAccount), d.Account.String()), nameStyle, edge)
	s.y += 2
	s.paragraph("Account "+withOwnID(d.Account.String(), d.OwnAccount), quietStyle, edge)
	s.paragraph("Tenant "+withOwnID(d.Tenant.String(), d.OwnTenant), quietStyle, edge)
}

func withOwnID(uuid, own string) string {
	if own == "" {
		return uuid
	}
	return uuid + " (" + own + ")"
}

// heading opens a section. It turns the page unless room is left below the heading for the section's start.
func heading(s *sheet, text string, room float64) {
	s.y += gap
	s.reserve(rowHeight + room)
	s.paragraph(text, headingStyle, right)
	s.y += 2
}

func terms(s *sheet, d Document) {
	if d.CreditNote || clean(d.Issuer.Terms) == "" {
		return
	}
	heading(s, "Payment terms", 2*rowHeight)
	for line := range strings.Lines(d.Issuer.Terms) {
		s.paragraph(line, bodyStyle, right)
	}
}

func charges(s *sheet, d Document) {
	var (
		day         = leftAligned(left+padding, left+70)
		operator    = leftAligned(left+80, left+155)
		messages    = rightAligned(left+160, left+225)
		segments    = rightAligned(left+235, left+300)
		adjustments = rightAligned(left+310, left+375)
		amount      = rightAligned(left+385, right-padding)
		caption     = leftAligned(day.from, operator.to)
	)
	rows := make([][]string, len(d.Lines))
	for i, l := range d.Lines {
		rows[i] = []string{
			l.Day.String(), string(l.Operator),
			count(l.Messages), count(l.Segments), count(l.Adjustments), grouped(l.Amount.String()),
		}
	}
	const closing = 5 * rowHeight // the two sums and the note
	heading(s, "SMS traffic", 2*rowHeight+closing)
	s.y += 2
	columns := table{
		{"Day", day, bodyStyle},
		{"Operator", operator, bodyStyle},
		{"Messages", messages, bodyStyle},
		{"Segments", segments, bodyStyle},
		{"Adjustments", adjustments, bodyStyle},
		{"Amount (" + string(d.Currency) + ")", amount, bodyStyle},
	}
	columns.draw(s, rows, closing)

	s.shade(navy, across, s.y, 0.8)
	s.y += 2
	s.label("Exact sum", strongStyle, caption, baseline(s.y))
	s.label(count(d.Messages), strongStyle, messages, baseline(s.y))
	s.label(count(d.Segments), strongStyle, segments, baseline(s.y))
	s.label(grouped(d.Exact.String()), strongStyle, amount, baseline(s.y))
	s.y += rowHeight + 2

	s.shade(tint, across, s.y, rowHeight+8)
	s.label(totalName(d), nameStyle, caption, baseline(s.y)+5)
	s.label(total(d), nameStyle, rightAligned(messages.from, amount.to), baseline(s.y)+5)
	s.y += rowHeight + 14
	s.paragraph("Days are settlement days in the time zone "+d.Zone+
		". The total is the exact sum, rounded once to the currency’s minor unit.", noteStyle, right)
}

func evidence(s *sheet, d Document) {
	if len(d.Evidence) == 0 {
		return
	}
	rows := make([][]string, len(d.Evidence))
	for i, e := range d.Evidence {
		rows[i] = []string{string(e.Operator), e.Hour.String(), e.ChainHash.String()}
	}
	heading(s, "Ledger evidence", 3*rowHeight)
	s.paragraph("Each hash seals an operator’s records up to the last hour billed, "+
		"so a later change to any of those records can be detected.", noteStyle, right)
	s.y += 5
	columns := table{
		{"Operator", leftAligned(left+padding, left+68), bodyStyle},
		{"Hour (UTC)", leftAligned(left+74, left+174), bodyStyle},
		{"Chain hash (SHA-256)", leftAligned(left+181, right-padding), hashStyle},
	}
	columns.draw(s, rows, 0)
}

// footers come last, when the number of pages is known.
func footers(s *sheet, d Document) {
	const y = pageHeight - 40
	pages := s.pdf.PageCount()
	for page := 1; page <= pages; page++ {
		s.pdf.SetPage(page)
		s.shade(rule, across, y-13, 0.4)
		s.label(d.title()+" "+d.Number, noteStyle, leftAligned(left, summaryAt), y)
		s.label(fmt.Sprintf("Page %d of %d", page, pages), noteStyle, rightAligned(summaryAt, right), y)
	}
}
