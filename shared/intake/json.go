package intake

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// jsonReader reads receipts from JSON. It belongs to one goroutine.
type jsonReader struct {
	input   bytes.Buffer
	decoder jsontext.Decoder
	shape   source.Shape // of the last object read
}

// The reader judges only the fields that it knows, so that a cut emoji in some
// other field loses no receipt.
var lenient = []jsontext.Options{jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true)}

// read returns the members of a receipt or submission, bare or in a CloudEvent. They may be slices of text.
func (r *jsonReader) read(text []byte) (o object) {
	r.shape.Reset()
	o.shape = &r.shape
	err := r.members(text, o.set)
	if data := o.payload(); err == nil && data != nil {
		kind, _ := unquote(o.rawKind)
		r.shape.Reset()
		o = object{kind: cdr.EventType(kind), shape: &r.shape}
		err = r.members(data, o.set)
		if o.kind != cdr.EventReceipt && o.kind != cdr.EventSubmission {
			o.kind, o.refusal = "", &refusal{reasonInvalidField, fmt.Sprintf("type: must be %s or %s", cdr.EventReceipt, cdr.EventSubmission)}
			return o
		}
	}
	// Outside an envelope, these are members like any other.
	if o.rawKind != nil {
		r.shape.NoteUnread([]byte("type"), o.rawKind)
	}
	if o.data != nil {
		r.shape.NoteUnread([]byte("data"), o.data)
	}
	if err == nil && jsontext.Value(o.tlvs).Kind() == '{' {
		err = r.members(o.tlvs, o.setParameter)
	}
	if err != nil {
		r.shape.Reset()
		return object{refusal: &refusal{reasonUnreadable, describeSyntax(err) + "; write one JSON object for each receipt"}}
	}
	return o
}

var errNotObject = errors.New("not a JSON object")

// members calls visit with the raw key and value of each member of the object in text.
func (r *jsonReader) members(text []byte, visit func(key, value []byte)) error {
	r.input = *bytes.NewBuffer(text)
	r.decoder.Reset(&r.input, lenient...)
	next := func() ([]byte, error) {
		value, err := r.decoder.ReadValue()
		end := int(r.decoder.InputOffset())
		return text[end-len(value) : end], err // unlike value, outlives the next read
	}
	if token, err := r.decoder.ReadToken(); err != nil || token.Kind() != '{' {
		return errNotObject
	}
	for r.decoder.PeekKind() != '}' {
		key, err := next()
		if err != nil {
			return err
		}
		value, err := next()
		if err != nil {
			return err
		}
		visit(key, value)
	}
	if _, err := r.decoder.ReadToken(); err != nil {
		return err
	}
	if end := r.decoder.InputOffset(); len(bytes.TrimSpace(text[end:])) > 0 {
		return &jsontext.SyntacticError{ByteOffset: end}
	}
	return nil
}

// describeSyntax leaves out the decoder's own words, which quote the input.
func describeSyntax(err error) string {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return "the JSON is cut short"
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Sprintf("the JSON is invalid at byte %d", syntax.ByteOffset+1)
	}
	return errNotObject.Error()
}

// object collects the members of a receipt or of its envelope.
type object struct {
	fields  field.Values
	ranks   [field.Count]int
	bad     [field.Count]bool // the fields that a refusal is about
	refusal *refusal
	kind    cdr.EventType // of its envelope, if it has one
	shape   *source.Shape

	specVersion, rawKind, data, dataBase64, tlvs []byte
}

// setParameter takes the SMPP parameters from "tlvs", and nothing else.
func (o *object) setParameter(rawKey, rawValue []byte) {
	key, _ := unquote(rawKey)
	known, _ := field.Lookup(key)
	if f := known.Field; f == field.ReceiptedID || f == field.MessageState || f == field.NetworkError {
		o.set(rawKey, rawValue)
	}
}

// payload returns the data of a CloudEvent, or nil if the object is none.
func (o *object) payload() []byte {
	switch {
	case o.specVersion == nil:
		return nil
	case o.dataBase64 != nil:
		text, _ := unquote(o.dataBase64)
		data, _ := base64.StdEncoding.AppendDecode([]byte{}, text) // what does not decode does not parse
		return data
	}
	return o.data
}

func (o *object) set(rawKey, rawValue []byte) {
	key, _ := unquote(rawKey)
	known, ok := field.Lookup(key)
	if !ok {
		switch string(key) {
		case "specversion":
			o.specVersion = rawValue
		case "type":
			o.rawKind = rawValue
		case "tlvs":
			o.tlvs = rawValue
		case "data":
			o.data = rawValue
		case "data_base64":
			o.dataBase64 = rawValue
		default:
			o.shape.NoteUnread(key, rawValue)
		}
		return
	}
	o.shape.Named = o.shape.Named.With(known.Field)
	value, err := scalar(rawValue)
	if isHint(known.Field) {
		value, err = hintIn(rawValue), nil
	}
	switch f := known.Field; {
	case known.Rank < o.ranks[f]:
	case err != nil && (f != field.ReceiptText || len(value) == 0): // a message's text is often cut inside a character
		o.bad[f], o.refusal = true, refuse(reasonInvalidField, f, err.Error())
	case len(value) == 0:
	case known.Rank == o.ranks[f] && !bytes.Equal(value, o.fields[f]):
		o.bad[f], o.refusal = true, refuse(reasonInvalidField, f, "given twice with different values; keep one")
	default:
		o.fields[f], o.ranks[f] = value, known.Rank
	}
}

// isHint reports whether a field only helps to fill others. Senders have such members in
// many shapes, and one that cannot be read must not cost a receipt that can do without it.
func isHint(f field.Field) bool {
	return f == field.ShortMessage || f == field.NetworkError || f == field.Network || f == field.MCC || f == field.MNC
}

// hintIn returns the text of a hint, or nothing. Some SMPP libraries wrap a short_message as {"message": TEXT}.
func hintIn(raw []byte) (text []byte) {
	if jsontext.Value(raw).Kind() == '{' {
		_ = new(jsonReader).members(raw, func(key, value []byte) { // it has been parsed once already
			if string(key) == `"message"` {
				text, _ = scalar(value)
			}
		})
		return text
	}
	text, _ = scalar(raw)
	if jsontext.Value(raw).Kind() == '"' && len(text) < len("\x03\x00\x0b") {
		text, _ = unquote(raw) // the last byte of an error code can look like white space
	}
	return text
}

// scalar returns the text of a JSON string or number.
func scalar(raw []byte) ([]byte, error) {
	switch jsontext.Value(raw).Kind() {
	case '"':
		text, err := unquote(raw)
		return bytes.TrimSpace(text), err
	case '0':
		return raw, nil
	case 'n':
		return nil, nil
	default:
		return nil, errors.New("must be a string or a number")
	}
}

func unquote(raw []byte) ([]byte, error) {
	if len(raw) >= 2 && raw[0] == '"' && bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1], nil
	}
	text, err := jsontext.AppendUnquote(nil, raw)
	if err != nil {
		return text, table.ErrNotUTF8
	}
	return text, nil
}
