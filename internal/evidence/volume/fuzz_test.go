package volume

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/gowebpki/jcs"
	"pgregory.net/rapid"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/cdrtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// A row that is read hashes as an outside verifier would hash its line.
func FuzzRow(f *testing.F) {
	for seed := range 4 {
		f.Add(appendRow(nil, new(rapid.Custom(cdrtest.Row).Example(seed))))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		var row, again cdr.Row
		if !parseRow(line, &row) {
			return
		}
		var members map[string]json.RawMessage
		if err := json.Unmarshal(line, &members); err != nil {
			t.Fatal(err)
		}
		for _, unhashed := range []string{"rowHash", "chainHashPrev", "numbersBase64", "operatorCost"} {
			delete(members, unhashed)
		}
		loose, _ := json.Marshal(members)
		if want, err := jcs.Transform(loose); err != nil || string(want) != string(chain.AppendRecord(nil, &row.Record)) {
			t.Errorf("read as %+v, want %s, %v", row.Record, want, err)
		}
		if !parseRow(appendRow(nil, &row), &again) || !reflect.DeepEqual(again, row) {
			t.Errorf("read as %+v, then as %+v", row, again)
		}
	})
}

func FuzzIndex(f *testing.F) {
	seed, _ := json.Marshal(Index{IndexType, 600, []cdr.Volume{{Operator: "AWCC", Records: 1, LeastID: cdr.RecordID{1}}}, []DataKey{{ID: "01"}}})
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text []byte) {
		var want Index
		err := json.Unmarshal(text, &want)
		if got, ok := ParseIndex(text); ok != (err == nil && want.Type == IndexType) || ok && (len(got.Volumes) != len(want.Volumes) || len(got.DataKeys) != len(want.DataKeys)) {
			t.Errorf("read as %+v, %t; want %+v, %v", got, ok, want, err)
		}
	})
}
