package invoicepdf

import (
	"slices"

	"github.com/go-text/typesetting/bidi"
	"github.com/go-text/typesetting/shaping"
	class "golang.org/x/text/unicode/bidi"
)

// The embedding levels of UAX #9. Text without explicit embeddings has no others.
const (
	leftToRight bidi.Level = iota
	rightToLeft
	nested // left to right inside right to left
)

func classOf(r rune) class.Class {
	properties, _ := class.LookupRune(r)
	return properties.Class()
}

// startsRightToLeft reports the direction of the first letter (rule P2).
func startsRightToLeft(text []rune) bool {
	for _, r := range text {
		if c := classOf(r); c == class.L || c == class.R || c == class.AL {
			return c != class.L
		}
	}
	return false
}

// embeddingLevels returns the level of each character.
func embeddingLevels(text []rune) []bidi.Level {
	base := bidi.LeftToRight
	if startsRightToLeft(text) {
		base = bidi.RightToLeft
	}
	levels := make([]bidi.Level, len(text))
	runs := new(bidi.Paragraph).Segment(text, base)
	for i := range runs.NumRuns() {
		run := runs.Run(i)
		part := text[run.Start:run.End]
		out := levels[run.Start:run.End]
		switch {
		case !run.IsLeftToRight():
			fill(out, rightToLeft)
		case base == bidi.RightToLeft:
			fill(out, nested)
		default:
			// The library joins levels 0 and 2 in one run, which would part a
			// number from the Arabic words that it belongs to.
			if run.Level == nested {
				fill(out[:leadingNumber(part)], nested)
			}
			fill(out[trailingArabicNumber(part):], nested)
		}
	}
	return levels
}

func fill(levels []bidi.Level, level bidi.Level) {
	for i := range levels {
		levels[i] = level
	}
}

// leadingNumber returns where the number that opens text ends.
func leadingNumber(text []rune) (end int) {
	for i, r := range text {
		switch classOf(r) {
		case class.EN, class.AN: // European and Arabic digits
			end = i + 1
		case class.CS, class.ES, class.ET: // separators, signs and units
		default:
			return end
		}
	}
	return end
}

// trailingArabicNumber returns where the Arabic digits that close text start.
func trailingArabicNumber(text []rune) (start int) {
	start = len(text)
	for i, r := range slices.Backward(text) {
		switch classOf(r) {
		case class.AN:
			start = i
		case class.CS: // a separator within a number
		default:
			return start
		}
	}
	return start
}

// reorder puts a line's runs in the order that they show in (rule L2).
func reorder(runs []shaping.Output, levels []bidi.Level) {
	for level := nested; level >= rightToLeft; level-- {
		for start := 0; start < len(runs); start++ {
			end := start
			for end < len(runs) && levels[runs[end].Runes.Offset] >= level {
				end++
			}
			slices.Reverse(runs[start:end])
			start = end
		}
	}
}
