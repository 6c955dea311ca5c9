package store

import (
	"bytes"
	"math/big"
	"reflect"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"
	"pgregory.net/rapid"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/cdrtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// fieldsOf splits what was written for COPY as the server would send it back.
func fieldsOf(c copyData) *fields {
	f := &fields{names: recordColumns}
	for len(c) > 0 {
		size := int32(be.Uint32(c))
		if c = c[4:]; size < 0 {
			f.values = append(f.values, nil)
		} else {
			f.values, c = append(f.values, c[:size]), c[size:]
		}
	}
	return f
}

// Any numeric reads as its exact value, or as a flaw.
func FuzzNumeric(f *testing.F) {
	for _, seed := range []string{"0", "0.045", "-999999999999.999999", "1000000000000", "0.0000001", "123456789012345678901234567890.5", "NaN", "-Infinity"} {
		f.Add(seed)
	}
	types := pgtype.NewMap()
	f.Fuzz(func(t *testing.T, text string) {
		var n pgtype.Numeric
		if len(text) > 100 || n.Scan(text) != nil || n.Exp < -100 || n.Exp > 100 {
			return
		}
		raw, err := types.Encode(pgtype.NumericOID, pgtype.BinaryFormatCode, n, nil)
		if err != nil {
			t.Fatal(err)
		}
		read := fields{values: [][]byte{raw}, names: []string{"price"}}
		sum := read.sum()
		if read.flaw != "" {
			return
		}
		got, _ := new(big.Rat).SetString(sum.String())
		if want, known := new(big.Rat).SetString(text); n.NaN || n.InfinityModifier != pgtype.Finite || known && got.Cmp(want) != 0 {
			t.Errorf("%s read as %s", text, sum)
		}
		var written copyData
		written.sum(sum)
		if again := fieldsOf(written); again.sum() != sum || again.flaw != "" {
			t.Errorf("%s is written as %x", sum, written)
		}
	})
}

// Whatever one column is changed to, the row has a flaw, or is another row.
func FuzzRecord(f *testing.F) {
	for column := range recordColumns {
		f.Add(uint8(column), uint8(column), make([]byte, 8<<(column%3)), column%5 == 0)
	}
	var rows []cdr.Row
	for seed := range 8 {
		row := rapid.Custom(cdrtest.Row).Example(seed)
		row.Hour = 490_000
		rows = append(rows, row)
	}
	f.Fuzz(func(t *testing.T, which, column uint8, value []byte, null bool) {
		want, at := rows[int(which)%len(rows)], int(column)%len(recordColumns)
		var written copyData
		writeRow(&written, &want)
		read := fieldsOf(written[2:])
		var got cdr.Row
		if readRow(read, &got); read.flaw != "" || !reflect.DeepEqual(got, want) {
			t.Fatalf("%+v read as %+v: %s", want, got, read.flaw)
		}
		switch name := recordColumns[at]; {
		case null:
			value = nil
		case name == "charge_amount", name == "operator_cost", name == "charge_delta": // the server sends only numerics
			return
		default:
			value = append([]byte{}, value...)
		}
		same := bytes.Equal(value, read.values[at]) && (value == nil) == (read.values[at] == nil)
		read.next, read.values[at] = 0, value
		if readRow(read, &got); !same && read.flaw == "" && reflect.DeepEqual(got, want) {
			t.Errorf("%s changed to %x unseen", recordColumns[at], value)
		}
	})
}
