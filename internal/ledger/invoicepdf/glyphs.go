package invoicepdf

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"unicode/utf16"

	"github.com/go-text/typesetting/di"
	"github.com/go-text/typesetting/font/opentype"
	"github.com/go-text/typesetting/shaping"
)

// draw sets a line that starts at x on the baseline y. The PDF library knows
// only one glyph for each character, so runs that need more become outlines.
func (s *sheet) draw(line textLine, st style, x, y float64) {
	s.pdf.SetFont(string(st.typeface), "", st.size)
	s.pdf.SetFillColor(st.ink.r, st.ink.g, st.ink.b)
	s.pdf.SetTextColor(st.ink.r, st.ink.g, st.ink.b)
	for _, run := range line.runs {
		text := line.text[run.Runes.Offset:][:run.Runes.Count]
		if run.Face == s.families[st.typeface].latin && isPlain(run, text) {
			s.pdf.Text(x, y, string(text))
		} else {
			s.drawOutlines(run, st.size, x, y)
			s.hideText(run, line.text, st.size, x, y)
		}
		x += points(run.Advance, st.size)
	}
}

// isPlain reports whether shaping changed nothing, and the library can encode
// the text: it has only 16 bits for a character.
func isPlain(run shaping.Output, text []rune) bool {
	return run.Direction == di.DirectionLTR && slices.EqualFunc(run.Glyphs, text, func(g shaping.Glyph, r rune) bool {
		nominal, ok := run.Face.NominalGlyph(r)
		return ok && r <= math.MaxUint16 && g.GlyphID == nominal && g.XOffset == 0 && g.YOffset == 0
	})
}

func (s *sheet) drawOutlines(run shaping.Output, size, x, y float64) {
	scale := size / float64(run.Face.Upem())
	for _, g := range run.Glyphs {
		outline, _ := run.Face.GlyphDataOutline(g.GlyphID)
		if len(outline.Segments) > 0 {
			glyphX := x + points(g.XOffset, size)
			glyphY := pageHeight - y + points(g.YOffset, size) // PDF's own y runs up the page, and the library's runs down
			s.pdf.RawWriteStr(fmt.Sprintf("q %.6f 0 0 %.6f %.2f %.2f cm\n%sf Q", scale, scale, glyphX, glyphY, path(outline.Segments)))
		}
		x += points(g.Advance, size)
	}
}

// path writes an outline with PDF's operators, in the font's units.
func path(segments []opentype.Segment) (b []byte) {
	var pen opentype.SegmentPoint
	for _, segment := range segments {
		p := segment.Args
		switch segment.Op {
		case opentype.SegmentOpMoveTo:
			b = fmt.Appendf(b, "%.1f %.1f m\n", p[0].X, p[0].Y)
			pen = p[0]
		case opentype.SegmentOpLineTo:
			b = fmt.Appendf(b, "%.1f %.1f l\n", p[0].X, p[0].Y)
			pen = p[0]
		case opentype.SegmentOpQuadTo: // PDF has only cubic curves
			p = [3]opentype.SegmentPoint{twoThirds(pen, p[0]), twoThirds(p[1], p[0]), p[1]}
			fallthrough
		case opentype.SegmentOpCubeTo:
			b = fmt.Appendf(b, "%.1f %.1f %.1f %.1f %.1f %.1f c\n", p[0].X, p[0].Y, p[1].X, p[1].Y, p[2].X, p[2].Y)
			pen = p[2]
		}
	}
	return b
}

func twoThirds(from, to opentype.SegmentPoint) opentype.SegmentPoint {
	return opentype.SegmentPoint{X: (from.X + to.X + to.X) / 3, Y: (from.Y + to.Y + to.Y) / 3}
}

// hideText makes outlines selectable: over each character it stretches an
// invisible letter whose ActualText is that character. They go from left to
// right, because readers undo the bidi order themselves.
func (s *sheet) hideText(run shaping.Output, text []rune, size, x, y float64) {
	const carrier = "x"
	natural := s.pdf.GetStringWidth(carrier)
	for glyphs := run.Glyphs; len(glyphs) > 0; glyphs = glyphs[glyphs[0].GlyphsCount():] {
		cluster := slices.Clone(text[glyphs[0].TextIndex():][:glyphs[0].RunesCount()])
		if run.Direction == di.DirectionRTL {
			slices.Reverse(cluster)
		}
		var width float64 // of each character: an equal share of the cluster's
		for _, g := range glyphs[:glyphs[0].GlyphsCount()] {
			width += points(g.Advance, size) / float64(len(cluster))
		}
		for _, r := range cluster {
			stretch := max(1, 100*width/natural) // in percent
			s.pdf.RawWriteStr(fmt.Sprintf("q 3 Tr %.1f Tz /Span <</ActualText <%X>>> BDC", stretch, textString(string(r))))
			s.pdf.Text(x, y, carrier)
			s.pdf.RawWriteStr("EMC Q")
			x += width
		}
	}
}

// textString encodes text as PDF's UTF-16. The library's own encoding handles
// only the code points up to U+FFFF.
func textString(text string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		b = binary.BigEndian.AppendUint16(b, unit)
	}
	return string(b)
}
