package tap_test

import (
	"bytes"
	"io"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

const benchmarkEvents = 200_000

// writeDay writes a full file of events that are spread over a day.
func writeDay(t testing.TB, spool *bytes.Buffer, w io.Writer) {
	batch, e := expect.Must(tap.NewBatch(spool, "AFN", "15550100"))(t), event()
	for i := range benchmarkEvents {
		e.Deposit = start.Add(time.Duration(i) * 400 * time.Millisecond)
		e.Completion, e.Charge = e.Deposit.Add(5*time.Second), int64(i)
		expect.NoError(t, batch.Add(e))
	}
	expect.NoError(t, batch.Finish(w, header))
}

func benchmark(b *testing.B, run func(file []byte, spool *bytes.Buffer)) {
	var spool, file bytes.Buffer
	writeDay(b, &spool, &file)
	b.SetBytes(int64(file.Len()))
	b.ReportAllocs()
	for b.Loop() {
		run(file.Bytes(), &spool)
	}
	b.ReportMetric(float64(b.N)*benchmarkEvents/b.Elapsed().Seconds(), "events/s")
}

func BenchmarkWrite(b *testing.B) {
	benchmark(b, func(_ []byte, spool *bytes.Buffer) {
		spool.Reset()
		writeDay(b, spool, io.Discard)
	})
}

func BenchmarkCheck(b *testing.B) {
	benchmark(b, func(file []byte, _ *bytes.Buffer) {
		expect.Must(tap.Check(bytes.NewReader(file), func(*tap.ReadEvent) error { return nil }))(b)
	})
}

func BenchmarkDump(b *testing.B) {
	benchmark(b, func(file []byte, _ *bytes.Buffer) { expect.NoError(b, tap.Dump(io.Discard, bytes.NewReader(file))) })
}
