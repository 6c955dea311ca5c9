package main

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// measureKannel takes one ledger from Kannel's access log to committed records.
func (r *rig) measureKannel(ctx context.Context) measurement {
	parts := 0
	r.writeFile("access.log", func(w *bufio.Writer) { parts = writeKannelLog(w, *receipts) })
	l := r.newLedger(ctx, "from_kannel")
	defer l.drop(ctx)
	r.settle(ctx)
	m := r.timed("ingest of Kannel's log", *receipts, func() spent {
		return l.cdrctl(ctx, "ingest", "--source", "kannel", r.path("access.log")).wait()
	})
	l.expectRecords(ctx, *receipts)
	expect("parts", l.number(ctx, "SELECT sum(segment_count) FROM cdr.records"), parts)
	return m
}

// kannelText is a message's text as the log has it.
type kannelText struct {
	coding, size, parts int
	logged              string
}

var (
	shortText   = kannelText{coding: 0, size: 60, parts: 1, logged: strings.Repeat("word ", 12)}
	kannelTexts = []kannelText{
		shortText, shortText, shortText, shortText, shortText, shortText, shortText,
		{coding: 0, size: 350, parts: 3, logged: strings.Repeat("word ", 70)},
		{coding: 2, size: 80, parts: 1, logged: strings.Repeat("0633", 40)},
		{coding: 2, size: 200, parts: 2, logged: strings.Repeat("0633", 100)},
	}
	kannelOutcomes = []struct {
		event int
		state string
	}{{1, "DELIVRD"}, {1, "DELIVRD"}, {1, "DELIVRD"}, {2, "UNDELIV"}, {34, "EXPIRED"}}
)

// A message's final receipt comes when so many more have been sent.
const answerAfter = 100

// writeKannelLog makes up a day's log, with three lines a message: it is sent,
// the carrier accepts it, and the final receipt comes. It returns the number of parts.
func writeKannelLog(w *bufio.Writer, messages int) (parts int) {
	random := rand.New(rand.NewPCG(1, 4))
	kabul := time.FixedZone("", 270*60)
	timeOf := func(n int) time.Time {
		return dayStart.Add(24 * time.Hour / time.Duration(messages+answerAfter) * time.Duration(n)).In(kabul)
	}
	// A failed write shows when the caller flushes.
	write := func(n int, title, fields string, coding, event, size int, text string) {
		_, _ = fmt.Fprintf(w, "%s %s %s [flags:-1:%d:-1:-1:%d] [msg:%d:%s] [udh:0:]\n", timeOf(n).Format(time.DateTime), title, fields, coding, event, size, text)
	}
	var unanswered [answerAfter]struct{ id, fields string }
	for n := range messages + answerAfter {
		message := &unanswered[n%answerAfter]
		if n >= answerAfter {
			const layout = "0601021504"
			outcome := kannelOutcomes[random.IntN(len(kannelOutcomes))]
			receipt := fmt.Sprintf("id:%s sub:001 dlvrd:001 submit date:%s done date:%s stat:%s err:000 text:word word word word",
				message.id, timeOf(n-answerAfter).Format(layout), timeOf(n).Format(layout), outcome.state)
			write(n, "Receive DLR", message.fields, -1, outcome.event, len(receipt), receipt)
		}
		if n >= messages {
			continue
		}
		message.id = fmt.Sprintf("%016x", random.Uint64())
		message.fields = fmt.Sprintf("[SMSC:%s] [SVC:%s] [ACT:] [BINF:] [FID:%s] [META:] [from:DEMOBANK] [to:9370%07d]",
			operators[random.IntN(len(operators))], traffic.ID("account", random.IntN(accounts)), message.id, random.IntN(10_000_000))
		text := kannelTexts[random.IntN(len(kannelTexts))]
		write(n, "Sent SMS", message.fields, text.coding, 31, text.size, text.logged)
		write(n, "Receive DLR", message.fields, -1, 8, len("ACK/"), "ACK/")
		parts += text.parts
	}
	return parts
}
