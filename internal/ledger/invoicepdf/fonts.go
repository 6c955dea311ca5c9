package invoicepdf

import (
	"bytes"
	"fmt"

	arabicbold "eliasnaur.com/font/noto/sans/arabic/bold"
	arabicregular "eliasnaur.com/font/noto/sans/arabic/regular"
	"github.com/go-fonts/liberation/liberationmonoregular"
	"github.com/go-fonts/liberation/liberationsansbold"
	"github.com/go-fonts/liberation/liberationsansregular"
	"github.com/go-text/typesetting/font"
)

// typeface names a family, here and in the PDF.
type typeface string

const (
	regular typeface = "sans"
	bold    typeface = "sansbold"
	mono    typeface = "mono"
)

// family is a Latin font, which the PDF embeds, and an Arabic font for the characters that it lacks.
type family struct {
	file          []byte // of latin
	latin, arabic *font.Face
}

// ResolveFace implements shaping.Fontmap. A character that neither font has
// gets the Arabic font's box, so the Latin text around it stays a plain run.
func (f family) ResolveFace(r rune) *font.Face {
	if _, ok := f.latin.NominalGlyph(r); ok {
		return f.latin
	}
	return f.arabic
}

// parseFamilies runs for each document: faces cannot be shared between
// goroutines, and an idle program should hold none.
func parseFamilies() (map[typeface]family, error) {
	families := map[typeface]family{}
	fontFiles := map[typeface]struct{ latin, arabic []byte }{
		regular: {liberationsansregular.TTF, arabicregular.TTF},
		bold:    {liberationsansbold.TTF, arabicbold.TTF},
		mono:    {liberationmonoregular.TTF, arabicregular.TTF},
	}
	for name, files := range fontFiles {
		latin, err := font.ParseTTF(bytes.NewReader(files.latin))
		if err != nil {
			return nil, fmt.Errorf("read the Latin %s font: %w", name, err)
		}
		arabic, err := font.ParseTTF(bytes.NewReader(files.arabic))
		if err != nil {
			return nil, fmt.Errorf("read the Arabic %s font: %w", name, err)
		}
		families[name] = family{files.latin, latin, arabic}
	}
	return families, nil
}
