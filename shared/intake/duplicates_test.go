package intake_test

import (
	"math/rand/v2"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// Ids come from small pools, so they meet in every way: within a batch, across batches, and under another message.
// With the smaller batches, each of two instances often guesses that a message is new which the other has recorded.
func TestOutcomesAreThoseOfOneReceiptAtATime(t *testing.T) {
	t.Parallel()
	const tooOld = -2 * 365 * 24 * 60
	l, random := ledgertest.New(t, "AWCC"), rand.New(rand.NewPCG(8, 8))
	instances := []*intake.Intake{l.Intake, l.NewIntake()}
	messageOf, recorded := map[int]int{}, map[int]bool{}
	for round := range 250 {
		l.Intake, l.Config.Limits.ReceiptsPerBatch = instances[random.IntN(2)], []int{1000, 2, 1}[round%3]
		var lines []any
		var want intake.Summary
		for range 1 + random.IntN(5) {
			event, message, minute := 2*round+random.IntN(8), 2*round+random.IntN(8), tooOld*(random.IntN(5)/4)
			lines = append(lines, receipt(message, minute).With("eventId", traffic.ID("event", event)))
			switch of, used := messageOf[event]; {
			case used && of != message:
				want.Quarantined++
			case recorded[message]:
				want.Duplicate++
			case minute == tooOld:
				want.Quarantined++
			default:
				messageOf[event], recorded[message] = message, true
				want.Recorded++
			}
		}
		expect(t, l.Take(lines...), want)
	}
}
