package volume

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/cdrtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

func TestAnyRowComesBackFromItsLine(t *testing.T) {
	cdrtest.Check(t, func(t *rapid.T) {
		row, head := cdrtest.Row(t), chain.Head{Hour: 490_000}
		head.Append(&row)
		var read cdr.Row
		if line := appendRow(nil, &row); !parseRow(line, &read) || !reflect.DeepEqual(read, row) {
			t.Fatalf("%s\nis read as %+v", line, read)
		}
	})
}

// Whatever is read without a break must be what the rollups cover.
func FuzzCheck(f *testing.F) {
	row, head := rapid.Custom(cdrtest.Row).Example(1), chain.Head{Hour: 490_000}
	head.Append(&row)
	rollup := cdr.Rollup{Type: cdr.RollupType, Operator: row.Operator, Hour: head.Hour, Root: head.Snapshot().Root, Tally: cdr.NewTally()}
	rollup.Add(&row.Record)
	line, _ := json.Marshal(rollup)
	f.Add(appendRow(append(line, '\n'), &row))
	f.Fuzz(func(t *testing.T, text []byte) {
		var packed bytes.Buffer
		w, _ := gzip.NewWriterLevel(&packed, gzip.NoCompression)
		if _, err := w.Write(text); errors.Join(err, w.Close()) != nil {
			t.Fatal(err)
		}
		r, err := NewReader(&packed)
		var rows int64
		if err == nil {
			err = r.Check(nil, func(*cdr.Row) error { rows++; return nil }, func(b chain.Break) error { return b })
		}
		if _, broken := errors.AsType[chain.Break](err); broken {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		for _, rollup := range r.Rollups {
			rows -= rollup.Records
		}
		if rows != 0 {
			t.Errorf("%d rows more than the rollups count", rows)
		}
	})
}

// A line that is accepted must mean to any reader of JSON what it means to ours.
func FuzzParseRow(f *testing.F) {
	for seed := range 4 {
		row, head := rapid.Custom(cdrtest.Row).Example(seed), chain.Head{Hour: 490_000}
		head.Append(&row)
		f.Add(appendRow(nil, &row))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		var ours cdr.Row
		if !parseRow(line, &ours) {
			return
		}
		var theirs struct{ CdrID, SenderIDRaw, MessageReference, Reason string }
		if err := json.Unmarshal(line, &theirs); err != nil || theirs.CdrID != ours.ID.String() ||
			theirs.SenderIDRaw != string(ours.SenderIDRaw) || theirs.MessageReference != ours.MessageReference || theirs.Reason != ours.Reason {
			t.Errorf("%s\nis %+v, %v; we read %+v", line, theirs, err, ours)
		}
	})
}

func BenchmarkParseRow(b *testing.B) {
	row, head := rapid.Custom(cdrtest.Row).Example(1), chain.Head{Hour: 490_000}
	head.Append(&row)
	for line := appendRow(nil, &row); b.Loop(); {
		if !parseRow(line, &row) {
			b.Fatal("not read")
		}
	}
}
