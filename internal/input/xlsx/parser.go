package xlsx

import (
	"encoding/xml"
	"io"
)

// parser walks the XML of a part in bounded memory.
type parser struct {
	decoder *xml.Decoder
	limit   *io.LimitedReader
	// open has an entry for each open element: the size of its tag and of the tags around
	// it. That size is bounded, because the decoder keeps parts of those tags in memory.
	open     []int64
	inValue  bool // inside <v> or <t>, which hold a cell's value or text
	phonetic bool // inside <rPh>, a reading aid that is no part of the text
}

const maxDepth = 64

// event is the start of an element, the end of one, or a piece of a value. For any other XML it is empty.
type event struct {
	start xml.StartElement
	end   string
	text  []byte // of a value; valid until the next event
}

func newParser(r io.Reader) *parser {
	limit := &io.LimitedReader{R: r}
	return &parser{decoder: xml.NewDecoder(limit), limit: limit}
}

// Token implements [xml.TokenReader].
func (p *parser) Token() (xml.Token, error) {
	p.limit.N = maxTokenSize
	start := p.decoder.InputOffset()
	token, err := p.decoder.Token()
	var held int64
	switch token.(type) {
	case xml.StartElement:
		held = p.decoder.InputOffset() - start
		if len(p.open) > 0 {
			held += p.open[len(p.open)-1]
		}
		p.open = append(p.open, held)
	case xml.EndElement:
		p.open = p.open[:len(p.open)-1]
	}
	switch {
	case p.limit.N == 0 || held > maxTokenSize:
		return nil, overLimit("a text or tags of over %d MiB", maxTokenSize>>20)
	case len(p.open) > maxDepth:
		return nil, overLimit("XML that is nested more than %d deep", maxDepth)
	}
	return token, err
}

func (p *parser) next() (event, error) {
	token, err := p.Token()
	switch token := token.(type) {
	case xml.StartElement:
		p.inValue = token.Name.Local == "v" || token.Name.Local == "t"
		p.phonetic = p.phonetic || token.Name.Local == "rPh"
		return event{start: token}, nil
	case xml.EndElement:
		p.inValue = false
		p.phonetic = p.phonetic && token.Name.Local != "rPh"
		return event{end: token.Name.Local}, nil
	case xml.CharData:
		if p.inValue && !p.phonetic {
			return event{text: token}, nil
		}
	}
	return event{}, err
}

func (e event) attribute(name string) string {
	for _, attribute := range e.start.Attr {
		if attribute.Name.Local == name {
			return attribute.Value
		}
	}
	return ""
}
