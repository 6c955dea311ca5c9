package invoicepdf

import (
	"maps"
	"slices"

	"codeberg.org/go-pdf/fpdf"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Lengths are in points, from the top left corner of an A4 page.
const (
	pageWidth  = 595.28
	pageHeight = 841.89
	left       = 50.0
	right      = pageWidth - left
	top        = 50.0
	bottom     = pageHeight - 66 // the footer is below
)

type colour struct{ r, g, b int }

type style struct {
	typeface typeface
	size     float64
	ink      colour
}

// span is a stretch across the page. Text starts at its left end, unless flushRight is set.
type span struct {
	from, to   float64
	flushRight bool
}

func leftAligned(from, to float64) span { return span{from: from, to: to} }

func rightAligned(from, to float64) span { return span{from: from, to: to, flushRight: true} }

// sheet is a PDF that is being filled from the top down.
type sheet struct {
	pdf      *fpdf.Fpdf // keeps its first error until Output
	families map[typeface]family
	shaper   shaper
	y        float64 // where the free part of the page starts
}

func newSheet(title, author string, created cdr.Instant) (*sheet, error) {
	families, err := parseFamilies()
	if err != nil {
		return nil, err
	}
	pdf := fpdf.NewCustom(&fpdf.InitType{UnitStr: fpdf.UnitPoint, Size: fpdf.SizeType{Wd: pageWidth, Ht: pageHeight}})
	// Otherwise the bytes would depend on the clock and on the order of maps.
	pdf.SetCreationDate(created.Time())
	pdf.SetModificationDate(created.Time())
	pdf.SetCatalogSort(true)

	pdf.SetTitle(textString(clean(title)), false)
	pdf.SetAuthor(textString(clean(author)), false)
	pdf.SetLang("en")
	for _, name := range slices.Sorted(maps.Keys(families)) {
		pdf.AddUTF8FontFromBytes(string(name), "", families[name].file)
	}
	s := &sheet{pdf: pdf, families: families}
	s.turnPage()
	return s, pdf.Error()
}

func (s *sheet) turnPage() {
	s.pdf.AddPage()
	s.y = top
}

// reserve turns the page if it has less than height left, and reports whether it did.
func (s *sheet) reserve(height float64) bool {
	full := s.y+height > bottom
	if full {
		s.turnPage()
	}
	return full
}

// label sets one line on the baseline y. Text too wide for its span shrinks,
// since a figure can be neither cut nor wrapped.
func (s *sheet) label(text string, st style, in span, y float64) {
	line := s.shaper.line(text, s.families[st.typeface])
	if width := line.width(st.size); width > in.to-in.from {
		st.size *= (in.to - in.from) / width
	}
	x := in.from
	if in.flushRight {
		x = in.to - line.width(st.size)
	}
	s.draw(line, st, x, y)
}

// paragraph wraps text between the left margin and to, over pages if it must.
func (s *sheet) paragraph(text string, st style, to float64) {
	f := s.families[st.typeface]
	lines := s.shaper.wrap(text, f, (to-left)/st.size)
	widest := 0.0
	leading := 1.4 * st.size // the distance between lines
	for _, line := range lines {
		widest = max(widest, line.width(st.size))
		for _, run := range line.runs {
			if run.Face == f.arabic {
				leading = 1.7 * st.size // its letters reach further up and down
			}
		}
	}
	for _, line := range lines {
		s.reserve(leading)
		x := left
		if startsRightToLeft(line.text) {
			x += widest - line.width(st.size)
		}
		s.draw(line, st, x, s.y+leading/2+0.3*st.size)
		s.y += leading
	}
}

// shade fills a rectangle. A thin one is a rule.
func (s *sheet) shade(c colour, in span, y, height float64) {
	s.pdf.SetFillColor(c.r, c.g, c.b)
	s.pdf.Rect(in.from, y, in.to-in.from, height, "F")
}
