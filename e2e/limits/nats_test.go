package limits

import (
	"fmt"
	"os"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/local/natsserver"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func TestDrillReceiptsOverNATS(t *testing.T) {
	// backlog has project-dlr start with all of the messages waiting, so that its batches are full.
	backlog := func(count int, data func(n int) string, records, parked int) func(*testing.T) {
		return func(t *testing.T) {
			l, broker := newLedger(t), Must(natsserver.Start(natsserver.Options{Folder: t.TempDir()}))(t)
			t.Cleanup(broker.Close)
			nats := Must(bus.Connect(bus.Config{URL: broker.URL()}))(t)
			defer nats.Close()
			l.loadPrices()
			messages := make([]bus.Message, count)
			for n := range messages {
				messages[n] = bus.Message{Subject: cdr.EventReceipt, Data: []byte(data(n))}
			}
			for first := 0; first < count; first += 50 {
				NoError(t, nats.Publish(t.Context(), messages[first:min(first+50, count)]))
			}
			if err := nats.Publish(t.Context(), []bus.Message{{Subject: cdr.EventReceipt, Data: make([]byte, MiB+1)}}); err == nil {
				t.Error("NATS took a message of over 1 MiB")
			}
			intake, _ := l.start(catalog.ProjectDLR, "CDR_NATS_URL="+broker.URL())
			intake.await(t, "each message has its outcome", func() bool {
				time.Sleep(200 * time.Millisecond)
				return l.count("cdr.records")+l.count("cdr.parked") == count
			})
			l.expectCount("cdr.records", records)
			l.expectCount("cdr.parked", parked)
		}
	}
	sized := func(sizes ...int) func(int) string {
		return func(n int) string { return padded(receipt(n, time.Now()), sizes[n%len(sizes)]) }
	}
	t.Run("the longest receipt and the longest message", backlog(3, sized(64*KiB, 64*KiB+1, MiB), 1, 2))
	whenHeavy(t, "more of the longest messages than fit in memory", backlog(300, sized(MiB), 0, 300))
	whenHeavy(t, "the shortest messages", backlog(120_000, func(n int) string { return fmt.Sprint(n) }, 0, 120_000))

	whenHeavy(t, "more than fits in memory through the server of cdrctl up", func(t *testing.T) {
		const count = 6000
		l := newLedger(t)
		up := launch(t, l.command("up"))
		up.await(t, "it is ready", func() bool {
			_, err := os.Stat(l.path("endpoints.json"))
			return err == nil
		})
		l.run(0, args("send", file(t, "receipts.jsonl", lines(count, sized(64*KiB)))))
		up.await(t, "each receipt is recorded", func() bool {
			time.Sleep(time.Second)
			return l.count("cdr.records") == count
		})
	})
}
