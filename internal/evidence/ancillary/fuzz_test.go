package ancillary

import (
	"bytes"
	"encoding/csv"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func FuzzRead(f *testing.F) {
	f.Add("a\",\r\n=1", int64(-45_000))
	f.Add(string(AppendLine(nil, new(cdr.Row), true)), int64(0))
	f.Fuzz(func(t *testing.T, text string, charge int64) {
		text = text[:min(len(text), maxLine/16)]
		row := cdr.Row{Record: cdr.Record{
			ID: cdr.RecordID{1}, SenderIDRaw: cdr.Address(text), MessageReference: text, Price: cdr.Price{Priced: true, Charge: cdr.Amount(charge % 1e18)},
		}}
		lines := 0
		err := Read(bytes.NewReader(AppendLine([]byte(Header), &row, false)), func(id, _ []byte, change cdr.Amount) {
			if lines++; string(id) != row.ID.String() || change != row.Change() {
				t.Errorf("read %s with %s", id, change)
			}
		})
		if err != nil || lines != 1 {
			t.Errorf("one row read as %d lines, %v", lines, err)
		}

		lines = 1
		err = Read(strings.NewReader(Header+text), func(_, _ []byte, _ cdr.Amount) { lines++ })
		if want, failure := csv.NewReader(strings.NewReader(Header + text)).ReadAll(); err == nil && (failure != nil || len(want) != lines) {
			t.Errorf("read %d lines of %d, %v", lines, len(want), failure)
		}
	})
}
