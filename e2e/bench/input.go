package main

import (
	"bufio"
	"fmt"
	"iter"
	"math/rand/v2"
	"os"
	"time"

	"github.com/google/uuid"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

const (
	accounts = 1000
	// One message in repeatEvery is reported again, repeatAfter messages later.
	repeatEvery, repeatAfter = 50, 100
)

var (
	operators = []string{"AWCC", "MTN_AF", "ROSHAN", "ETS"}
	// dayStart begins a settlement day in Kabul that has ended.
	dayStart = time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, -3).Add(19 * time.Hour)
)

func (r *rig) writeFile(name string, content func(*bufio.Writer)) {
	file := must(os.Create(r.path(name)))
	w := bufio.NewWriter(file)
	content(w)
	check(w.Flush()) // this also reports any write that failed
	check(file.Sync())
	check(file.Close())
}

func (r *rig) writeInput() {
	r.writeFile("tariffs.csv", func(w *bufio.Writer) { _, _ = w.WriteString(traffic.Tariffs) })
	r.writeFile("accounts.csv", func(w *bufio.Writer) {
		_, _ = w.WriteString("accountId,tenantId,accountTier,currency\n")
		for n := range accounts {
			_, _ = fmt.Fprintf(w, "%s,%s,GROWTH,AFN\n", traffic.ID("account", n), traffic.ID("tenant", n))
		}
	})
	r.writeFile("costs.csv", func(w *bufio.Writer) {
		_, _ = w.WriteString("operatorId,direction,currency,costPerSegment,effectiveFrom\n")
		for _, operator := range operators {
			_, _ = fmt.Fprintf(w, "%s,MT,AFN,0.01,2020-01-01\n", operator)
		}
	})
	r.writeFile("receipts.jsonl", func(w *bufio.Writer) {
		for line := range receiptLines(*receipts, anyTimeOfDay) {
			_, _ = w.Write(append(line, '\n'))
		}
	})
}

func anyTimeOfDay(random *rand.Rand) time.Time {
	return dayStart.Add(time.Duration(random.Int64N(int64(24 * time.Hour))))
}

// receiptLines makes up the receipts of so many messages, with random ids, spread evenly over the accounts and operators.
func receiptLines(messages int, when func(*rand.Rand) time.Time) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		source := rand.NewChaCha8([32]byte{})
		random := rand.New(source)
		pick := func(from ...string) string { return from[random.IntN(len(from))] }
		id := func() uuid.UUID { return must(uuid.NewRandomFromReader(source)) }
		owners := make([]string, accounts)
		for n := range owners {
			owners[n] = fmt.Sprintf(`"tenantId":%q,"accountId":%q`, traffic.ID("tenant", n), traffic.ID("account", n))
		}
		const milliseconds = "2006-01-02T15:04:05.000Z"
		var recent [repeatAfter][]byte
		for n := range messages {
			at := when(random).UTC()
			line := fmt.Appendf(nil, `{"eventId":"%s","messageId":"%s",%s,"operatorId":"%s","to":"+9370%07d","senderId":"%s","finalState":"%s",`+
				`"segmentCount":%d,"messageReference":"%016x","submittedAt":"%s","eventTimestamp":"%s"}`,
				id(), id(), pick(owners...), pick(operators...), random.IntN(10_000_000), pick("DEMOBANK", "4040", "روغتیا", "+93790000001"),
				pick("DELIVRD", "DELIVRD", "DELIVRD", "UNDELIV", "EXPIRED"), 1+random.IntN(3), random.Uint64(),
				at.Add(-5*time.Second).Format(milliseconds), at.Format(milliseconds))
			earlier := recent[n%repeatAfter]
			recent[n%repeatAfter] = line
			if !yield(line) {
				return
			}
			isRepeated := earlier != nil && n%repeatEvery == 0
			if isRepeated && !yield(earlier) {
				return
			}
		}
	}
}
