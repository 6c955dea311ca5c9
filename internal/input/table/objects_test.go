package table_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/xlsxtest"
)

// itemReader takes a line with itemName and unitPrice for the header.
var itemReader = table.Reader{Fit: func(names []string) table.Fit {
	return table.Fit{Known: len(names), Complete: slices.Contains(names, "itemName") && slices.Contains(names, "unitPrice")}
}}

func objects(text string) (all []string, err error) { return objectsOf(itemReader, text) }

func objectsOf(reader table.Reader, text string) (all []string, err error) {
	var header table.Header
	keep := func(h table.Header) error {
		header = h
		return nil
	}
	err = reader.Objects(iotest.HalfReader(strings.NewReader(text)), keep, func(o table.Object) error {
		if o.Cells != nil {
			o.Text = header.AppendObject(nil, o.Cells)
		}
		if o.Envelope {
			o.Text = append([]byte("envelope "), o.Text...)
		}
		all = append(all, fmt.Sprintf("%d %.30s", o.Line, o.Text))
		return nil
	})
	return all, err
}

func TestObjects(t *testing.T) {
	long := `{"a":"` + strings.Repeat("]", 300_000) + `"}`
	for text, want := range map[string]string{
		"junk\n\n{\"a\":1},\r\n{cut\n[1]":          `1 junk|3 {"a":1}|4 {cut|5 [1]`,
		"[{\"a\":\"}\\\"\"},\n 7 ,\n{\"b\":[{}]}]": `1 {"a":"}\""}|2 7 |3 {"b":[{}]}`,
		"[{},\n" + long + ",{}]":                   `1 {}|2 <300008 bytes, SHA-256 |2 {}`,
		long + "\n{}":                              `1 <300008 bytes, SHA-256 |2 {}`,
		"itemName;unitPrice\n\"a\"\"\";NULL\n":     `2 {"itemName":"a\""}`,
	} {
		all, err := objects(text)
		got := strings.Join(all, "|")
		if at := strings.Index(got, "SHA-256 "); at >= 0 {
			got = got[:at+8] + got[at+8+7:]
		}
		if err != nil || got != want {
			t.Errorf("%.40q gave %s, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"[{},\n{}": "line 2: the JSON is cut short", "[{},\n{\"a\n}]": "line 2: the JSON is cut", "[{}}": "line 1",
	} {
		if _, err := objects(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func TestRowsFromJSONAndWorkbooks(t *testing.T) {
	header := []any{"itemName", "unitPrice"}
	for _, content := range []string{
		`{"itemName":"a","unitPrice":0.5,"effectiveTo":null}` + "\n" + `{"unit_price":"2","Item Name":" b ","more":[1]}`,
		`[{"itemName":"a","unitPrice":5e-1},{"itemName":"b","unitPrice":2}]`,
		xlsxtest.Workbook([][]any{{"notes"}}, [][]any{header, {"a", 0.5}}, [][]any{nil, header, {"b", 2.0}}),
	} {
		path := filepath.Join(t.TempDir(), "prices")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		file, err := textfile.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if rows, err := read(file); file.Close() != nil || err != nil || !slices.Equal(rows, []string{"a=0.5", "b=2"}) {
			t.Errorf("%.60q: read %q, %v", content, rows, err)
		}
	}
	for text, want := range map[string]string{
		"{\"itemName\":\"a\",\"unitPrice\":1}\n{cut": "line 2: not a JSON object", `{"itemName":"a","unitPrice":1,"efectiveTo":1}`: "looks like it",
	} {
		if _, err := read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func TestTime(t *testing.T) {
	kabul, want := time.FixedZone("", 270*60), time.Date(2026, 3, 14, 19, 35, 7, 0, time.UTC)
	for _, text := range []string{
		"2026-03-15 00:05:07", "2026/3/15 0:05:07", "15.03.2026 00:05:07,000", "3/15/2026 12:05:07 AM", "15 Mar 2026, 00:05:07", "20260315000507",
		"۲۰۲۶-۰۳-۱۵ ۰۰:۰۵:۰۷", "2026-03-14t19:35:07z", "2026-03-14 19:35:07 UTC", "14-MAR-2026 7:35:07pm GMT",
		"Sat, 14 Mar 2026 19:05:07 -0030", "2026-03-14 20:35:07+01", "20260314T193507Z", "1773516907", "1773516907000",
	} {
		if got, err := table.DateOrder("").Time(text, kabul); err != nil || !got.Equal(want) {
			t.Errorf("%s read as %s, %v", text, got, err)
		}
	}
	for _, text := range []string{"03/04/2026 10:00", "2026-03-14", "2026-03-14 24:00", "2026-03-14 13:00 PM", "2026-03-14 10:00 EST", "46095.5", "2603141935"} {
		if got, err := table.DateOrder("").Time(text, kabul); err == nil {
			t.Errorf("%s read as %s", text, got)
		}
	}
	if got, err := table.MonthFirst.Time("03/04/2026 10:00", kabul); err != nil || got.Month() != time.March {
		t.Errorf("month first: %s, %v", got, err)
	}
}

// FuzzObjects checks that any input ends, in order of lines, and that no JSON line is lost.
func FuzzObjects(f *testing.F) {
	f.Add("itemName,unitPrice\n\"a,1\nb,2\n")
	f.Add(`[{"a":"\\"},1,[2]] {"b":1}`)
	f.Add("14 Mar 2026 7:35 PM +4:30")
	f.Fuzz(func(t *testing.T, text string) {
		last := 0
		_ = itemReader.Objects(strings.NewReader(text), func(table.Header) error { return nil }, func(o table.Object) error {
			if o.Line < last || len(o.Text) == 0 {
				t.Fatalf("line %d after %d: %q", o.Line, last, o.Text)
			}
			last = o.Line
			return nil
		})
		if all, err := objects("{}\n" + text + "\n{}"); err != nil || !strings.HasSuffix(all[len(all)-1], " {}") {
			t.Errorf("the line after %q was lost (%v)", text, err)
		}
		if at, err := table.DayFirst.Time(text, time.UTC); err == nil && at.Year() < 1899 {
			t.Errorf("%q read as %s", text, at)
		}
	})
}
