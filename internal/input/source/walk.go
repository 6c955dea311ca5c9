package source

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// What lies past these is not looked at.
const (
	maxDepth = 16  // the steps of a member's path
	maxIndex = 100 // of a list inside an item
	// MaxPathSize is the limit of a column's name, or of a nested member's path, in bytes.
	MaxPathSize = 256
)

var errNotObject = errors.New("not a whole JSON object; write one for each receipt")

// A cut emoji in a member that is not read must lose no receipt.
var lenient = []jsontext.Options{jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true)}

// What a walker gives as the value of an object and of a list.
var anObject, aList = []byte("{}"), []byte("[]")

// walker visits the members of JSON, nested ones too, in one pass.
type walker struct {
	input   bytes.Buffer
	decoder jsontext.Decoder
	text    []byte
	path    []byte
}

// walk visits all that the object or list in text holds, each by its dotted path after root.
// A value is a slice of text. An object or a list is visited as an empty one, before its members.
func (w *walker) walk(root, text []byte, visit func(path, value []byte)) error {
	w.input = *bytes.NewBuffer(text)
	w.decoder.Reset(&w.input, lenient...)
	w.text = text
	w.path = append(w.path[:0], root...)
	err := w.members(1, visit)
	if err != nil || len(bytes.TrimSpace(text[w.decoder.InputOffset():])) > 0 {
		return errNotObject // the decoder's own words quote the input
	}
	return nil
}

func (w *walker) members(depth int, visit func(path, value []byte)) error {
	opening, err := w.decoder.ReadToken()
	if err != nil {
		return err
	}
	isList := opening.Kind() == '['
	if len(w.path) > 0 {
		w.path = append(w.path, '.')
	}
	parent := len(w.path)
	for index := int64(0); w.decoder.PeekKind() != '}' && w.decoder.PeekKind() != ']'; index++ {
		if isList {
			w.path = strconv.AppendInt(w.path[:parent], index, 10)
		} else {
			key, err := w.decoder.ReadValue()
			if err != nil {
				return err
			}
			w.path = append(w.path[:parent], unquote(key)...)
		}
		if isList && index >= maxIndex || len(w.path) > MaxPathSize {
			err = w.decoder.SkipValue()
		} else {
			err = w.value(depth, visit)
		}
		if err != nil {
			return err
		}
	}
	_, err = w.decoder.ReadToken()
	return err
}

func (w *walker) value(depth int, visit func(path, value []byte)) error {
	kind := w.decoder.PeekKind()
	if kind != '{' && kind != '[' {
		value, err := w.decoder.ReadValue()
		if err != nil {
			return err
		}
		end := int(w.decoder.InputOffset())
		visit(w.path, w.text[end-len(value):end]) // unlike value, this outlives the next read
		return nil
	}
	if kind == '{' {
		visit(w.path, anObject)
	} else {
		visit(w.path, aList)
	}
	if depth == maxDepth {
		return w.decoder.SkipValue()
	}
	return w.members(depth+1, visit)
}

// unquote returns the text of a JSON string. If it is damaged, the text is not UTF-8 either, and intake refuses it.
func unquote(raw []byte) []byte {
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	text, err := jsontext.AppendUnquote(nil, raw)
	if err != nil {
		return append(text, 0xff)
	}
	return text
}
