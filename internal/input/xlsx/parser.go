package xlsx

import (
	"encoding/xml"
	"io"
)

// parser walks the XML of a part in bounded memory.
type parser struct {
	decoder *xml.Decoder
	limit   *io.LimitedReader
	// open has, for each open element, the size of its tag and of those around it. The decoder keeps parts of them.
	open []int64
	// inValue is set inside <v> and <t>; phonetic, inside the reading aids that are no part of a text.
	inValue, phonetic bool
}

const maxDepth = 64

// event has one of its members set, or none.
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
		if held = p.decoder.InputOffset() - start; len(p.open) > 0 {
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
		p.inValue, p.phonetic = token.Name.Local == "v" || token.Name.Local == "t", p.phonetic || token.Name.Local == "rPh"
		return event{start: token}, nil
	case xml.EndElement:
		p.inValue, p.phonetic = false, p.phonetic && token.Name.Local != "rPh"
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
