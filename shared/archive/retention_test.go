package archive

import (
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func TestAClockThatIsBehindDoesNotShortenTheRetention(t *testing.T) {
	start := time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)
	for sinceStart, want := range map[time.Duration]string{-5 * time.Hour: "2033-03-01T11:00:00Z", 3 * time.Hour: "2033-03-01T13:00:00Z"} {
		if got := volumeRetention(start.Add(sinceStart), cdr.InstantOf(start).Hour()).UTC().Format(time.RFC3339); got != want {
			t.Errorf("written %s after the hour's start, a volume is kept until %s, want %s", sinceStart, got, want)
		}
	}
}
