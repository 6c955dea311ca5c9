//go:build linux

package soak

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

const (
	day = 24 * time.Hour
	// faultsPerDay sets how fast the clocks go.
	faultsPerDay = 40
	shortestSpan = 60 * time.Hour
)

// script is all that a run does. The seed decides it, but for the month.
type script struct {
	model
	random          *rand.Rand
	start, monthEnd time.Time
	firstTariffs    []tariff
	steps           []step
}

// step is what happens at one reading of the clocks.
type step struct {
	at     time.Time
	inputs []input
	chores []chore
	faults []fault
	// calm is set once a day, when the functions must catch up with no lasting fault in their way.
	calm bool
}

func newScript(seed uint64, faults int) *script {
	// A year ago, so that the archive's locks end in the real future and the ledger is in the real past.
	year, month, _ := time.Now().UTC().Date()
	s := &script{random: rand.New(rand.NewPCG(seed, 0)), monthEnd: dayEnd(time.Date(year-1, month, 0, 0, 0, 0, 0, time.UTC))}
	span := max(shortestSpan, time.Duration(faults)*day/faultsPerDay)
	s.start = s.monthEnd.Add(-span / 20 * 9).Truncate(time.Hour)

	opening := openingFaults()
	s.steps = make([]step, faults-len(opening))
	const calmAt = 15 * time.Hour // leaves most of a day's faults to the files of the day before
	previous := s.start
	for i := range s.steps {
		at := s.start.Add(span / time.Duration(len(s.steps)) * time.Duration(i+1)).Truncate(time.Second)
		s.steps[i] = step{at: at, calm: at.Add(-calmAt).Truncate(day) != previous.Add(-calmAt).Truncate(day) || i == len(s.steps)-1}
		previous = at
	}
	s.steps[0].faults = opening
	s.writeTariffs()
	s.writeTraffic()
	s.writeChores()
	s.writeFaults()
	return s
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

// upTo returns whole seconds.
func upTo(random *rand.Rand, most time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(most))).Truncate(time.Second)
}

// schedule lists the faults up to a step.
func (s *script) schedule(last int) string {
	var text strings.Builder
	for i, step := range s.steps[:last+1] {
		for _, f := range step.faults {
			fmt.Fprintf(&text, "%4d  %s  %s\n", i, step.at.Format(time.RFC3339), f)
		}
	}
	return text.String()
}
