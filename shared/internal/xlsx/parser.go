package xlsx

import (
	"encoding/xml"
	"errors"
	"io"
)

// parser walks the XML of a sheet or of the shared strings in bounded memory.
type parser struct {
	decoder *xml.Decoder
	limit   *io.LimitedReader
	depth   int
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

func (p *parser) next() (event, error) {
	p.limit.N = maxTokenSize
	token, err := p.decoder.Token()
	if p.limit.N == 0 || p.depth > maxDepth {
		return event{}, errors.New("XML too large or too deep")
	}
	switch token := token.(type) {
	case xml.StartElement:
		p.depth++
		p.inValue, p.phonetic = token.Name.Local == "v" || token.Name.Local == "t", p.phonetic || token.Name.Local == "rPh"
		return event{start: token}, nil
	case xml.EndElement:
		p.depth--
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
