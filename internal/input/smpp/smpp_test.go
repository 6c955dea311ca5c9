package smpp

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	whole := Receipt{"00a1", "2603051029", "2603051030", "DELIVRD", "000"}
	for text, want := range map[string]Receipt{
		"id:00a1 sub:001 dlvrd:001 submit date:2603051029 done date:2603051030 stat:DELIVRD err:000 text:Hello": whole,
		"STAT: DELIVRD\tDone_Date:2603051030\r\nERR : 000 SubmitDate:2603051029 mcc:412 ID:00a1\x00":            whole,
		"msgid=00a1&submit-time=2603051029&donedate=2603051030&status=DELIVRD&error code=000":                   whole,
		"Text:stat:EXPIRED hi id:00a1, submit date:2603051029, done date:2603051030, stat:DELIVRD, err:000":     whole,

		"id:7001  done date:2603051030 stat:UNDELIV err: 5 Text:x stat:DELIVRD": {ID: "7001", DoneDate: "2603051030", State: "UNDELIV", Error: "5"},
		"id:1 stat:ENROUTE text:x err:9 done date:2603051030":                   {ID: "1", State: "ENROUTE"},
		"id:1 text:x stat:DELIVRD":                                              {ID: "1"},
		"id: stat:DELIVRD err:4f1":                                              {State: "DELIVRD", Error: "4f1"},
		"id:a:b done date:2026-03-05 10:30:45 stat:DELIVRD":                     {ID: "a:b", DoneDate: "2026-03-05 10:30:45", State: "DELIVRD"},
		"no keys at all": {},
	} {
		if got := Parse(text); got != want {
			t.Errorf("%q\ngave %+v", text, got)
		}
	}
}

func TestKeysInAnyOrder(t *testing.T) {
	parts := []string{"id:abc", "sub:1", "dlvrd:1", "submit date:1", "done date:2", "stat:DELIVRD", "err:0", "text:some words"}
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		text := strings.Join(parts, " ")
		before, _, _ := strings.Cut(text, "text:")
		got := Parse(text)
		// After the message's text, keys count only if they are needed and are more than one.
		certain := strings.Contains(before, "id:") && strings.Contains(before, "stat:") || strings.Count(before, ":") < 6
		if certain && (got.ID != "abc" || got.State != "DELIVRD") || strings.Contains(before, "done") && got.DoneDate != "2" {
			t.Fatalf("%q\ngave %+v", text, got)
		}
	}
}

func TestParseDate(t *testing.T) {
	kabul := time.FixedZone("", 270*60)
	for _, c := range []struct {
		text      string
		longYears bool
		want      string
	}{
		{"2603051030", false, "2026-03-05T10:30:00+04:30"},
		{"260305103045", false, "2026-03-05T10:30:45+04:30"},
		{"260305103045", true, "2026-03-05T10:30:45+04:30"},
		{"202603051030", false, "2026-03-05T10:30:00+04:30"},
		{"20260305103045", false, "2026-03-05T10:30:45+04:30"},
		{"201103051030", false, "2020-11-03T05:10:30+04:30"},
		{"201103051030", true, "2011-03-05T10:30:00+04:30"},
		{"260305103045318+", false, "2026-03-05T10:30:45.3+04:30"},
		{"260305103045020-", false, "2026-03-05T10:30:45-05:00"},
		{"000007000000000R", false, ""},
		{"260305103045099+", false, ""},
		{"2613051030", false, ""},
		{"26030510304", false, ""},
	} {
		if got, ok := ParseDate(c.text, kabul, c.longYears); ok != (c.want != "") || ok && got.Format(time.RFC3339Nano) != c.want {
			t.Errorf("%s gave %s, %t", c.text, got, ok)
		}
	}
}

func TestCarriersTexts(t *testing.T) {
	lines := []byte(`{"receipt":"id:1 submit date:2603051029 done date:2603051030 stat:DELIVRD err:0","want":` +
		`{"id":"1","stat":"DELIVRD","err":"0","submit_date":"2026-03-05T10:29:00","done_date":"2026-03-05T10:30:00"}}` + "\n")
	expectVectors(t, lines)
}

// expectVectors takes JSON Lines, each with a receipt's text and the fields that it holds.
func expectVectors(t *testing.T, lines []byte) {
	t.Helper()
	for line := range bytes.Lines(lines) {
		var vector struct {
			Receipt string
			Want    map[string]any
		}
		if err := json.Unmarshal(line, &vector); err != nil {
			t.Fatal(err)
		}
		date := func(text string) string {
			parsed, _ := ParseDate(text, time.UTC, false)
			return parsed.Format("2006-01-02T15:04:05")
		}
		r := Parse(vector.Receipt)
		for name, got := range map[string]string{"id": r.ID, "stat": r.State, "err": r.Error, "submit_date": date(r.SubmitDate), "done_date": date(r.DoneDate)} {
			if got != vector.Want[name] {
				t.Errorf("%q: %s is %s", vector.Receipt, name, got)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("x stat:DELIVRD id:2 err:7")
	f.Add("260305103045318+")
	f.Fuzz(func(t *testing.T, text string) {
		r := Parse(text)
		if strings.ContainsAny(r.ID+r.State+r.Error, " \x00") {
			t.Errorf("%q gave %+v", text, r)
		}
		if date, ok := ParseDate(text, time.UTC, false); ok && date.Year()/100 != 20 {
			t.Errorf("%q gave %s", text, date)
		}
		if got := Parse("id:1 stat:UNDELIV Text:" + text); got != (Receipt{ID: "1", State: "UNDELIV"}) {
			t.Errorf("the message's text %q made %+v", text, got)
		}
	})
}
