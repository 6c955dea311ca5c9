package intake_test

import (
	"math/rand/v2"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/ledgertest"
)

// Ids come from small pools, so they meet in every way: within a batch, across batches, and under another message.
func TestOutcomesAreThoseOfOneReceiptAtATime(t *testing.T) {
	t.Parallel()
	l, random := ledgertest.New(t), rand.New(rand.NewPCG(8, 8))
	messageOf, recorded := map[int]int{}, map[int]bool{}
	for round := range 150 {
		var lines []any
		var want intake.Summary
		for range 1 + random.IntN(5) {
			event, message := round+random.IntN(6), round+random.IntN(6)
			lines = append(lines, receipt(message, 0).With("eventId", traffic.ID("event", event)))
			switch of, used := messageOf[event]; {
			case used && of != message:
				want.Quarantined++
			case recorded[message]:
				want.Duplicate++
			default:
				messageOf[event], recorded[message] = message, true
				want.Recorded++
			}
		}
		expect(t, l.Take(lines...), want)
	}
}
