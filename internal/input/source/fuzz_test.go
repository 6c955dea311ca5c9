package source_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
)

func fuzzedSources(f *testing.F) []*source.Source {
	return []*source.Source{
		sourceOf(f, `{items: a.r, idSpace: x, columns: {b.0.c: to, n: ignore}, set: {operatorId: AWCC}}`), sourceOf(f, `{like: jasmin}`), sourceOf(f, `{like: kannel}`),
	}
}

// checkItem checks that an item is JSON for intake, or has a flaw and something to keep.
func checkItem(t *testing.T, item source.Item) {
	if len(item.Text) == 0 || item.Flaw == nil && (item.Text[0] != '{' || !json.Valid(item.Text)) {
		t.Fatalf("line %d gave %q, %v", item.Line, item.Text, item.Flaw)
	}
}

func FuzzFileAndLines(f *testing.F) {
	f.Add(`{"a":{"r":[` + ownObject + `,"b":[{"c":"\u00e9"}]},7]}}` + "\n{cut")
	f.Add("msgid,destination_addr,status,status_at\nm,b'\\x31',\\x31,T\n")
	f.Add(sentLine + receiptLine)
	sources := fuzzedSources(f)
	f.Fuzz(func(t *testing.T, text string) {
		for _, s := range sources {
			file := s.NewFile(source.Options{})
			err := file.Read(strings.NewReader(text), func(item source.Item) error {
				checkItem(t, item)
				return nil
			})
			if err == nil {
				_ = file.Verdict() // it may be either, but must be given
			}
			lines := s.NewLines(source.Options{})
			for line := range strings.Lines(text) {
				if item, ok, _ := lines.Read([]byte(line), 1); ok {
					checkItem(t, item)
				}
			}
		}
	})
}

func FuzzCallback(f *testing.F) {
	f.Add("d=1&F=a&A=stat%3AX&%zz", "id=m&level=1&connector=b'a'")
	f.Add("to=1", `{"a":{"r":[{"x":{"y":1}}]}}`)
	f.Add("", "to,stat\n1,2\n")
	sources := fuzzedSources(f)
	f.Fuzz(func(t *testing.T, query, body string) {
		for _, s := range sources {
			items, err := s.Callback(source.ParseForm(query+"&x=1"), formType, []byte(body), false, arrival, len(body)+2)
			if err != nil || body == "" && len(items) != 1 {
				t.Fatalf("%d items, %v", len(items), err)
			}
			for _, item := range items {
				checkItem(t, item)
			}
		}
	})
}
