package intake

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// A correction reads a record's own addresses again, so the normal form must be its own normal form.
func FuzzAddress(f *testing.F) {
	for _, seed := range []string{"+93700000001", "۰۷۰ 000-0001", "+93 (0) 70-000-0001", "93700000001.0", "9.37E+10", "1234", "Cafe\u0301", "00441234567890"} {
		f.Add([]byte(seed))
	}
	plan := newDialPlan("AF")
	f.Fuzz(func(t *testing.T, text []byte) {
		address, err := plan.parse(text)
		if err != nil {
			return
		}
		if again, err := plan.parse([]byte(address)); err != nil || again != address {
			t.Errorf("%q read as %q, then as %q, %v", text, address, again, err)
		}
		if !address.IsNumber() && countDigits(table.Plain(string(address))) > maxShortCodeDigits {
			t.Errorf("%q would be stored in clear as %q", text, address)
		}
	})
}

// However a carrier writes a number among other text, its digits are not left in a row.
func FuzzMask(f *testing.F) {
	f.Add("id ", "-", " ۰۱")
	f.Add("7995", "", "51023")
	f.Fuzz(func(t *testing.T, before, mark, after string) {
		if len(mark) > 2 || strings.Trim(mark, " -.()/_") != "" {
			return
		}
		text := before + "799" + mark + "551" + mark + "023" + after
		masked := maskOwnNumbers(text, cdr.Parties{To: "+93799551023"})
		if strings.Contains(masked, "799"+mark+"551"+mark+"023") {
			t.Errorf("%q is masked as %q", text, masked)
		}
	})
}

func FuzzSubmission(f *testing.F) {
	f.Add([]byte(sample("finalState", nil, "eventTimestamp", nil, "messageReference", "a1", "smscId", "x", "from", "0700000002", "submittedAt", testTime)))
	f.Add(new(parse(sample())).message.pack())
	p := newParser(config.Default(), parse(sample()).row.EventTime)
	f.Fuzz(func(t *testing.T, text []byte) {
		var r receipt
		p.parse(Input{Text: text, Submission: true}, &r)
		m := &r.message
		if r.refusal != nil {
			var err error
			if m, err = unpackMessage(text); err != nil {
				return
			}
		}
		m.submittedAt = 0 // it is stored apart
		if stored, err := unpackMessage(m.pack()); err != nil || *stored != *m {
			t.Errorf("%q is stored as %q, which reads as %+v, %v", text, m.pack(), stored, err)
		}
	})
}

// Setting one field of parked input must change no other.
func FuzzFix(f *testing.F) {
	f.Add(sample("smscId", "a\"\\\u0001"))
	f.Add(`{"specversion":"1.0","type":"sms.dlr.inbound","data":` + sample("tlvs", map[string]any{"message_state": 2}, "finalState", nil) + `}`)
	f.Fuzz(func(t *testing.T, text string) {
		want := parse(text)
		if want.refusal != nil || want.Submission || !want.described() || len(text) > table.MaxRowSize/8 {
			return
		}
		want.row.Segments = 7
		fixed := (&Fix{set: map[field.Field]string{field.Segments: "7"}}).apply(new(jsonReader), []byte(text))
		if got := parse(string(fixed)); got.refusal != nil || got.row.Record != want.row.Record || got.message.parties != want.message.parties {
			t.Errorf("fixed as %s, which gives %+v, %v", fixed, got.row.Record, got.refusal)
		}
	})
}

// Each line of a file comes out of the spool once, as it went in.
func FuzzSpool(f *testing.F) {
	f.Add(sample() + "\n\nnot JSON\n" + sample() + "\n" + sample("eventTimestamp", "2020-01-01 00:00:00"))
	path, cfg := filepath.Join(f.TempDir(), "receipts"), config.Default()
	spool := NewSpool(cfg, f.TempDir())
	f.Cleanup(spool.Close)
	f.Fuzz(func(t *testing.T, text string) {
		text = "{}\n" + strings.Repeat(" ", 4096) + "\n" + text // past what tells the format
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		want := map[int64]string{}
		err := (*source.Source)(nil).NewFile(source.Options{}).Read(strings.NewReader(text), func(o source.Item) error {
			want[o.Line] = string(o.Text)
			return nil
		})
		if failure := spool.ReadReceipts(t.Context(), path, func(_, _ int64) {}); err != nil || failure != nil {
			t.Fatal(err, failure)
		}
		err = spool.Drain(func(inputs []Input) error {
			for _, input := range inputs {
				if line, due := want[input.Line]; !due || line != string(input.Text) || input.Source != path {
					t.Errorf("line %d is %q, want %q", input.Line, input.Text, line)
				}
				delete(want, input.Line)
			}
			return nil
		})
		if err != nil || len(want) > 0 {
			t.Errorf("lost %v: %v", want, err)
		}
	})
}
