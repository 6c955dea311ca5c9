package invoicepdf

const (
	rowHeight = 17.0
	padding   = 6.0
)

var across = leftAligned(left, right)

type column struct {
	heading string
	in      span
	style   style
}

// table is a row of columns, whose headings open every page that it is on.
type table []column

// draw sets the rows. It keeps the height after free below the last row, so that
// what follows the table is on the same page as that row.
func (t table) draw(s *sheet, rows [][]string, after float64) {
	if len(rows) == 0 {
		s.reserve(rowHeight + after)
		t.header(s)
	}
	for i, cells := range rows {
		height := rowHeight
		if i == 0 {
			height += rowHeight // for the headings
		}
		if i == len(rows)-1 {
			height += after
		}
		turned := s.reserve(height)
		if turned || i == 0 {
			t.header(s)
		}
		for j, c := range t {
			s.label(cells[j], c.style, c.in, baseline(s.y))
		}
		s.y += rowHeight
		s.shade(rule, across, s.y, 0.4)
	}
}

func (t table) header(s *sheet) {
	s.shade(tint, across, s.y, rowHeight)
	for _, c := range t {
		s.label(c.heading, headingStyle, c.in, baseline(s.y))
	}
	s.y += rowHeight
}

// baseline centres text in the row that starts at y.
func baseline(y float64) float64 { return y + rowHeight/2 + 3.2 }
