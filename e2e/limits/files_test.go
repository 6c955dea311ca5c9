package limits

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

var morning = time.Date(2026, 3, 1, 5, 0, 0, 0, time.UTC)

const receiptHeader = "messageId,operatorId,to,finalState,eventTimestamp\n"

func receiptRow(n int) string {
	return traffic.ID("message", n) + ",AWCC,+93700000001,DELIVRD,2026-03-01T05:00:00Z"
}

func TestDrillFilesOfReceipts(t *testing.T) {
	t.Run("each limit of a line, and one past it", func(t *testing.T) {
		l, n := newLedger(t), 0
		with := func(members ...any) string {
			n++
			return receipt(n, morning, members...)
		}
		nested := func(depth int) string {
			return `{"extra":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "," + with()[1:]
		}
		pairs := []struct{ at, past, detail string }{
			{padded(with(), 64*KiB), padded(with(), 64*KiB+1), "longer than 64 KiB"},
			{nested(10_000), nested(10_001), "the JSON is invalid at byte"},
			{with("segmentCount", 255), with("segmentCount", 256), "from 1 to 255"},
			{with("senderId", strings.Repeat("ش", 64)), with("senderId", strings.Repeat("ش", 65)), "senderId: longer than 64"},
			{with("to", "+123456789012345"), with("to", "+1234567890123456"), "not a phone number"},
			{with("smscId", strings.Repeat("😀", 64)), with("smscId", strings.Repeat("😀", 65)), "smscId: longer than 64"},
			{with("errorCode", strings.Repeat("e", 64)), with("errorCode", strings.Repeat("e", 65)), "errorCode: longer than 64"},
			{with("messageReference", strings.Repeat("r", 64)), with("messageReference", strings.Repeat("r", 65)), "messageReference: longer than 64"},
		}
		var details []string
		input := file(t, "receipts.jsonl", lines(len(pairs), func(i int) string {
			details = append(details, pairs[i].detail)
			return pairs[i].at + "\n" + pairs[i].past
		}))
		l.run(0, args("ingest", "--json", input), fmt.Sprintf(`"recorded":%d,`, len(pairs)), fmt.Sprintf(`"quarantined":%d,`, len(pairs)))
		l.run(0, args("quarantine", "--json"), details...)
		l.expectCount("cdr.parked WHERE line % 2 = 0", len(pairs))
	})

	t.Run("gzip of a vast line", func(t *testing.T) {
		l := newLedger(t)
		mebibytes := 3
		if *heavy {
			mebibytes = 300
		}
		for i, around := range [][2]string{{receiptHeader, "\n" + receiptRow(0)}, {`[{"a":"`, `"},` + receipt(1, morning) + "]"}} {
			input := file(t, "receipts.gz", text(gzipped(text(around[0])).String()),
				repeated(gzipped(repeated("x", MiB)).String(), mebibytes), text(gzipped(text(around[1])).String()))
			l.run(0, args("ingest", "--json", input), `"recorded":1,`, `"quarantined":1,`)
			l.expectCount("cdr.parked WHERE reason IN ('TOO_LONG', 'UNREADABLE')", i+1)
		}
	})

	t.Run("a header far down", func(t *testing.T) {
		l := newLedger(t)
		l.run(1, args("ingest", file(t, "past.csv", repeated("title\n", 50), text(receiptHeader+receiptRow(0)))), "nothing readable")
		l.run(0, args("ingest", "--json", file(t, "at.csv", repeated("title\n", 49), text(receiptHeader+receiptRow(0)))), `"recorded":1,`)
	})

	t.Run("the span of a new ledger", func(t *testing.T) {
		l := newLedger(t)
		spanning := func(span time.Duration) string {
			return file(t, "receipts.jsonl", text(receipt(0, morning.Add(-span))+"\n"+receipt(1, morning)))
		}
		l.run(1, args("ingest", spanning(401*24*time.Hour)), "400 days", "--genesis")
		l.run(0, args("ingest", "--json", spanning(400*24*time.Hour)), `"recorded":2,`)
	})

	whenHeavy(t, "more of the longest lines than fit in memory", func(t *testing.T) {
		const count = 6000
		l := newLedger(t)
		input := file(t, "receipts.jsonl", lines(count, func(n int) string { return padded(receipt(n, morning), 64*KiB+n%2) }))
		l.run(0, args("ingest", "--json", input), `"recorded":3000,`, `"quarantined":3000,`)
		l.run(0, args("quarantine", "--json"), "TOO_LONG")
		l.run(1, args("quarantine", "resubmit", "--json", "--all"), `"stillParked":3000`)
	})

	whenHeavy(t, "the largest batches, of the longest fields and the most accounts", func(t *testing.T) {
		l, long := newLedger(t), strings.Repeat("r", 56)
		config := file(t, "config.yaml", text("limits: {receiptsPerBatch: 20000}\nreceiptEvents: true\n"))
		operators := []string{"AWCC", "ETS", "MTN", "ROSHAN"}
		input := file(t, "receipts.jsonl", lines(120_000, func(n int) string {
			return receipt(n, morning, "eventId", nil, "operatorId", operators[n%4], "tenantId", traffic.ID("tenant", n), "accountId", traffic.ID("account", n), "messageReference", long)
		}), lines(120_000, func(n int) string { return fmt.Sprint(n) }))
		l.run(0, args("ingest", "--json", "--config", config, input), `"recorded":120000,`, `"quarantined":120000,`)
	})
}

func TestDrillTheConfigFile(t *testing.T) {
	l := newLedger(t)
	prices := file(t, "tariffs.csv", text(traffic.Tariffs))
	load := func(code int, config content, phrases ...string) {
		t.Helper()
		l.run(code, args("ingest", "--tariffs", prices, "--config", file(t, "config.yaml", config)), phrases...)
	}
	load(1, repeated("#", 256*KiB+1), "larger than 256 KiB")
	load(1, repeated("[", 256*KiB), "config.yaml: line 1")
	load(1, joined(text("issuer: {address: ["), repeated("a,", 127*KiB), text("]}")), "more than 6 lines")
	load(1, joined(text("a0: &a0 x\n"), lines(60, func(n int) string { return fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]", n+1, n) })), "unknown key")
	load(1, operators(101), "more than 100 operators")
	load(1, text("limits: {eventsPerFile: 200001, receiptsPerBatch: 20001, unapprovedRerates: 100001}"), "1 to 200000", "1 to 20000;", "1 to 100000")
	load(0, repeated("#", 256*KiB))
	load(0, operators(100))

	secret := func(size int) ctl {
		return ctl{t: t, env: []string{"CDR_DATABASE_URL_FILE=" + file(t, "url", text(l.databaseURL), repeated(" ", size-len(l.databaseURL)))}}
	}
	secret(MiB+1).run(1, args("pricing", "tariffs"), "CDR_DATABASE_URL_FILE", "over 1 MiB")
	secret(MiB).run(0, args("pricing", "tariffs"), "AWCC")
}

const builtInOperators = 7

// operators returns a config file that brings their number to count. The added ones are OP0 and on.
func operators(count int) content {
	return joined(text("operators:\n"), lines(count-builtInOperators, func(n int) string {
		return fmt.Sprintf(`  OP%d: {tadig: YYY%02[1]d, recordingEntity: "41200%02[1]d"}`, n)
	}))
}
