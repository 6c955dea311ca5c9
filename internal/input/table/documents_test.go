package table_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

func documentReader(path string) table.Reader {
	return table.Reader{Fit: itemReader.Fit, Documents: true, List: strings.Split(path, ".")}
}

func TestDocuments(t *testing.T) {
	for _, c := range []struct{ path, text, want string }{
		{"r", "{\"a\":\"r\",\n\"R\": [\n{},\n7\n]}", "3 {}|4 7|1 envelope {\"a\":\"r\",\n\"R\": null}"},
		{"r", `{"a":{"r":[1]}}{"r":"x"}`, `1 {"a":{"r":[1]}}|1 {"r":"x"}`},
		{"a.1.r", `{"a":[{"r":[1]},{"r":[2]}]}`, `1 2|1 envelope {"a":[{"r":[1]},{"r":`},
		{"r", "{\"a\":\n{}\njunk, {\n{\"b", "1 {\"a\":|2 {}|3 junk, {|4 {\"b"},
	} {
		all, err := objectsOf(documentReader(c.path), c.text)
		if got := strings.Join(all, "|"); err != nil || got != c.want {
			t.Errorf("%q gave %q, %v", c.text, got, err)
		}
	}
}

// FuzzDocuments checks that any input ends, and that any JSON is found again, as an item or beside the list.
func FuzzDocuments(f *testing.F) {
	f.Add(`{"r":[{"a":"\\\"]"}],"b":[{"r":1}]}`)
	f.Add("[{\"r\":null}\n{")
	f.Fuzz(func(t *testing.T, text string) {
		reader := documentReader("r")
		_, _ = objectsOf(reader, text) // it may be refused
		if !json.Valid([]byte(text)) || len(text) > 5000 {
			return
		}
		value := `{"v":` + text + `}`
		var items []string
		err := reader.Objects(strings.NewReader(`{"a":`+value+`,"r":[`+value+`,`+value+`],"z":`+value+`}`), nil, func(o table.Object) error {
			if !o.Envelope {
				items = append(items, string(o.Text))
			}
			return nil
		})
		if err != nil || !slices.Equal(items, []string{value, value}) {
			t.Errorf("%q gave %q, %v", text, items, err)
		}
	})
}
