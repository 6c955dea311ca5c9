package tap

import (
	"bytes"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

func TestSchemaIsClosed(t *testing.T) {
	used := map[ber.Tag]bool{}
	for tag, item := range schema {
		names := map[string]bool{}
		for _, f := range item.fields {
			name := typeOf(f.tag()).name
			if name == "" || names[name] || len(names) == 32 {
				t.Errorf("tag %d: field %d is undefined, shares a name, or is one more than Dump can track", tag, f.tag())
			}
			used[f.tag()], names[name] = true, true
		}
	}
	defined := map[ber.Tag]bool{}
	for _, types := range []itemTypes{fileItems, rapItems, eventItems, contentItems} {
		for tag := range types {
			if defined[tag] || !used[tag] && kindByTag[tag] == "" {
				t.Errorf("tag %d is defined twice, or nothing holds it", tag)
			}
			defined[tag] = true
		}
	}
}

func TestIsTextOnEveryByteInEveryPosition(t *testing.T) {
	for _, background := range []byte{' ', '~'} {
		for position := range 19 {
			for c := range 256 {
				text := bytes.Repeat([]byte{background}, 19)
				text[position] = byte(c)
				if want := ' ' <= c && c <= '~' && (c != ' ' || background != ' '); isText(text) != want {
					t.Errorf("isText(%q) is not %v", text, want)
				}
			}
		}
	}
}
