package invoicepdf

import (
	"slices"
	"strings"
	"unicode"

	"github.com/go-text/typesetting/bidi"
	"github.com/go-text/typesetting/di"
	"github.com/go-text/typesetting/font/opentype"
	"github.com/go-text/typesetting/shaping"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/unicode/norm"
)

// em is the size that all text is shaped at, to be scaled as it is drawn.
const em fixed.Int26_6 = 1000 << 6

// points scales a length in shaped text to text of the given size.
func points(length fixed.Int26_6, size float64) float64 {
	return float64(length) / float64(em) * size
}

// textLine is one line of shaped text.
type textLine struct {
	text []rune           // the whole paragraph, which the runs index
	runs []shaping.Output // from left to right
}

func (l textLine) width(size float64) (width float64) {
	for _, run := range l.runs {
		width += points(run.Advance, size)
	}
	return width
}

// shaper turns text into glyphs. Its fields are only buffers.
type shaper struct {
	segmenter shaping.Segmenter
	harfbuzz  shaping.HarfbuzzShaper
	wrapper   shaping.LineWrapper
}

// line shapes text as one line, however long.
func (s *shaper) line(raw string, f family) textLine {
	text := []rune(clean(raw))
	levels := embeddingLevels(text)
	runs := s.shape(text, levels, f)
	reorder(runs, levels)
	return textLine{text, runs}
}

// wrap shapes text as lines no wider than ems times its size.
func (s *shaper) wrap(raw string, f family, ems float64) []textLine {
	text := []rune(clean(raw))
	if len(text) == 0 {
		return nil
	}
	var config shaping.WrapConfig
	if startsRightToLeft(text) {
		config.Direction = di.DirectionRTL
	}
	levels := embeddingLevels(text)
	shaped := shaping.NewSliceIterator(s.shape(text, levels, f))
	wrapped, _ := s.wrapper.WrapParagraphF(config, fixed.Int26_6(ems*float64(em)), text, shaped)
	lines := make([]textLine, len(wrapped))
	for i, runs := range wrapped {
		lines[i] = textLine{text, slices.Clone(runs)} // the wrapper reuses its own
		reorder(lines[i].runs, levels)
	}
	return lines
}

// shape returns runs of one level, script and font each, in reading order.
func (s *shaper) shape(text []rune, levels []bidi.Level, f family) (runs []shaping.Output) {
	for start, end := 0, 0; start < len(text); start = end {
		for end < len(text) && levels[end] == levels[start] {
			end++
		}
		whole := shaping.Input{Text: text, RunStart: start, RunEnd: end, Size: em}
		if levels[start] == rightToLeft {
			whole.Direction = di.DirectionRTL
		}
		for _, part := range s.segmenter.Split(whole, f) {
			part.Direction = whole.Direction
			if part.Face == f.latin {
				// Turn off kerning and ligatures, which the PDF library does not apply.
				part.FontFeatures = []shaping.FontFeature{
					{Tag: opentype.MustNewTag("kern")}, {Tag: opentype.MustNewTag("liga")},
				}
			}
			runs = append(runs, s.harfbuzz.Shape(part))
		}
	}
	return runs
}

// clean turns control characters into spaces. It drops the characters that force a
// direction, with which a name could be made to look like another.
func clean(text string) string {
	text = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r), r == '\u2028', r == '\u2029':
			return ' '
		case '\u202a' <= r && r <= '\u202e', '\u2066' <= r && r <= '\u2069':
			return -1
		}
		return r
	}, text)
	return strings.TrimSpace(norm.NFC.String(text))
}
