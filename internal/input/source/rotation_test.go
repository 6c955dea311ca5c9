package source

import (
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// followFiles reads each line with a new reader, from the saved state, as a follower does with each batch.
func followFiles(t testing.TB, files ...string) (items []Item, err error) {
	state := []byte("{}")
	for _, file := range files {
		for i, line := range strings.Split(file, "\n") {
			lines := (*Source)(nil).NewLines(Options{})
			if err := lines.UnmarshalJSON(state); err != nil {
				return nil, err
			}
			if i == 0 {
				lines.NextFile()
			}
			item, ok, err := lines.Read([]byte(line), int64(i+1))
			if err == nil {
				err = lines.Verdict()
			}
			if err != nil {
				return nil, err
			}
			if ok {
				items = append(items, item)
			}
			state = expect.Must(lines.MarshalJSON())(t)
		}
	}
	return items, nil
}

func TestALogAfterATruncation(t *testing.T) {
	const (
		header = "messageId,to,finalState,eventTimestamp\n"
		row    = "m1,+93700000001,DELIVRD,2026-03-01T05:00:00Z"
		object = `{"messageId":"m1","to":"+93700000001","finalState":"DELIVRD","eventTimestamp":"2026-03-01T05:00:00Z"}`
	)
	for name, c := range map[string]struct {
		files []string
		cut   int
	}{
		"no new header":        {[]string{header + row, row}, 0},
		"another header":       {[]string{"to,messageId,finalState,eventTimestamp", header + row + "\n" + row}, 0},
		"a row cut in two":     {[]string{header + row, "00Z\n" + row}, 1},
		"an object cut in two": {[]string{object, object[1:] + "\n" + object}, 1},
	} {
		items, err := followFiles(t, c.files...)
		var whole, cut int
		for _, item := range items {
			if item.Flaw != nil {
				cut++
			} else if string(item.Text) == object {
				whole++
			}
		}
		if err != nil || whole != 2 || cut != c.cut {
			t.Errorf("%s: got %d whole items, %d cut ones and the error %v", name, whole, cut, err)
		}
	}

	_, err := followFiles(t, header+row, "Ref,Mobile,Outcome,When\n"+row)
	expect.Error(t, err, "not recognised")
	_, err = followFiles(t, "started")
	expect.Error(t, err, "not recognised")
}
