package source_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// follow reads logs one after another, with a restart before each line.
func follow(t *testing.T, s *source.Source, logs ...string) (items []string, err error) {
	lines := s.NewLines(source.Options{})
	for _, log := range logs {
		for i, line := range strings.Split(log, "\n") {
			state, err := json.Marshal(lines)
			expect.NoError(t, err)
			if strings.Contains(string(state), "700000001") || strings.Contains(string(state), "secret") {
				t.Errorf("the state is %s", state)
			}
			lines = s.NewLines(source.Options{})
			expect.NoError(t, json.Unmarshal(state, lines))
			item, ok, err := lines.Read([]byte(line), int64(i+1))
			if err != nil {
				return items, err
			}
			if ok {
				items = append(items, compact(item))
			}
		}
		lines.NextFile()
	}
	return items, nil
}

func TestLinesReadAsTheWholeFileDoes(t *testing.T) {
	for _, c := range []struct{ settings, log string }{
		{`{like: kannel}`, "2026-12-20 07:52:30 Log begins\n" + sentLine + sentLine + "junk\n" + receiptLine},
		{`{columns: {n: segmentCount}}`, "\uFEFF" + ownHeader + ",n\r\n" + ownRow + ",2\r\n\r\n" + ownRow + ",2,secret\r\n"},
		{`{items: r}`, ownObject + "}\n" + `{"r":[` + ownObject + "}]}\n" + `{"r":[]}` + "\n{cut\n" + `{"other":1}` + "\n"},
	} {
		s := sourceOf(t, c.settings)
		want, _, err := read(s, source.Options{}, c.log+c.log)
		expect.NoError(t, err)
		got, err := follow(t, s, c.log, c.log)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", c.settings, err, diff)
		}
	}
}

func TestLinesRefuseAFile(t *testing.T) {
	for log, phrase := range map[string]string{
		"Ref,Mobile,Result":  "not recognised",
		`{"Ref":1}`:          "not recognised",
		sentLine:             "--source kannel",
		ownHeader + ",parts": "line 1: the column parts",
		ownObject + "}\n" + ownObject + `,"parts":2}`: "line 2: the column parts",
	} {
		_, err := follow(t, nil, log)
		expectError(t, err, phrase)
	}
	_, err := follow(t, nil, ownHeader+"\n"+ownRow, "Ref,Mobile,Result")
	expectError(t, err, "not recognised")
	if items, err := follow(t, nil, ownObject+"}", `{"Ref":1}`); err != nil || len(items) != 2 {
		t.Errorf("a bad first line after a rotation: %q, %v", items, err)
	}
	_, err = follow(t, sourceOf(t, `{items: r}`), `{"r":[{},{}]}`)
	expectError(t, err, "cannot be followed")
}
