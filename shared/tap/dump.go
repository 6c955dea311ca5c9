package tap

import (
	"encoding/hex"
	"fmt"
	"io"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// Dump writes a TAP or RAP file to w as one line of JSON, phone numbers
// included. It shows what Check would refuse, and fails only on broken BER, a
// short file, trailing bytes or an unknown event type. What it has written by
// then is not a whole document.
func Dump(w io.Writer, r io.Reader) error {
	d := &dumper{in: ber.NewReader(r), w: w}
	err := readFile(d.in, func(Kind) {
		t := typeOf(d.in.Tag)
		d.out = append(d.out, '{')
		d.out = appendKey(d.out, t.name)
		d.value(t)
	})
	if err != nil {
		return err
	}
	_, err = w.Write(append(d.out, "}\n"...))
	return err
}

type dumper struct {
	in  *ber.Reader
	w   io.Writer
	out []byte // not yet written
}

// strayType shows an item that the schema does not expect: a primitive as hex,
// and a constructed one as a list of more strays.
func strayType(constructed bool) *itemType {
	if constructed {
		return &strayList
	}
	return &strayOctets
}

var strayList, strayOctets = list(""), octets("")

// expected returns the type of the current item if parent allows the item and
// it can be shown as that type, or else nil.
func (d *dumper) expected(parent *itemType) *itemType {
	t := typeOf(d.in.Tag)
	if parent.index(d.in.Tag) < 0 || t.constructed() != d.in.Constructed {
		return nil
	}
	if _, ok := ber.Int(d.in.Content); t.form == formInteger && !ok {
		return nil
	}
	return t
}

func (d *dumper) value(t *itemType) {
	content := d.in.Content
	switch t.form {
	case formGroup, formChoice:
		d.object(t)
	case formList:
		d.array(t)
	case formInteger:
		value, _ := ber.Int(content)
		d.out = strconv.AppendInt(d.out, value, 10)
	case formBCD:
		d.out = append(d.out, '"')
		d.out = appendDigits(d.out, content)
		d.out = append(d.out, '"')
	case formOctets:
		d.out = append(d.out, '"')
		d.out = hex.AppendEncode(d.out, content)
		d.out = append(d.out, '"')
	default:
		d.out = appendString(d.out, content)
	}
	if len(d.out) >= bufferSize && d.in.Err() == nil {
		_, err := d.w.Write(d.out)
		d.in.Fail(err)
		d.out = d.out[:0]
	}
}

func (d *dumper) object(parent *itemType) {
	var seen uint32 // a bit for each field
	var strays map[ber.Tag]bool
	d.out = append(d.out, '{')
	for first := true; d.in.Next(); first = false {
		if !first {
			d.out = append(d.out, ',')
		}
		tag, t := d.in.Tag, d.expected(parent)
		var name string
		var repeated bool
		if t != nil {
			bit := uint32(1) << parent.index(tag)
			name = t.name
			repeated = seen&bit != 0
			seen |= bit
		} else {
			if strays == nil {
				strays = map[ber.Tag]bool{}
			}
			t = strayType(d.in.Constructed)
			name = strayName(tag)
			repeated = strays[tag]
			strays[tag] = true
		}
		if repeated { // most JSON readers keep only one of two equal keys
			name = fmt.Sprintf("%s@%d", name, d.in.Offset)
		}
		d.out = appendKey(d.out, name)
		d.value(t)
	}
	d.out = append(d.out, '}')
}

// array writes a list. If the list allows several types of entry, or an entry is a stray,
// the entry is wrapped in an object that names it.
func (d *dumper) array(parent *itemType) {
	events := holdsEvents(d.in.Tag) && parent != &strayList
	d.out = append(d.out, '[')
	for first := true; d.in.Next(); first = false {
		if !first {
			d.out = append(d.out, ',')
		}
		switch t := d.expected(parent); {
		case t == nil && events:
			d.in.Fail(&ber.Error{Place: d.in.Place, Err: errUnknownEvent})
		case t == nil:
			d.named(strayName(d.in.Tag), strayType(d.in.Constructed))
		case len(parent.fields) > 1:
			d.named(t.name, t)
		default:
			d.value(t)
		}
	}
	d.out = append(d.out, ']')
}

func (d *dumper) named(name string, t *itemType) {
	d.out = append(d.out, '{')
	d.out = appendKey(d.out, name)
	d.value(t)
	d.out = append(d.out, '}')
}

func strayName(tag ber.Tag) string { return "tag" + strconv.Itoa(int(tag)) }

func appendKey(dst []byte, name string) []byte {
	dst = append(dst, '"')
	dst = append(dst, name...)
	return append(dst, '"', ':')
}

// appendString shows a byte outside printable ASCII as the character with the
// same number, so that none is lost.
func appendString(dst, content []byte) []byte {
	dst = append(dst, '"')
	for _, c := range content {
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c < ' ' || c > '~':
			dst = append(dst, '\\', 'u', '0', '0', upperHex[c>>4], upperHex[c&0x0F])
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}
