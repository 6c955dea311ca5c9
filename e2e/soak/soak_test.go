//go:build linux

// Package soak runs every function twice over, under traffic, adjustments and
// faults, and then holds all that they made to a model that has none of their code.
package soak

import (
	"flag"
	"os"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

var (
	seed          = flag.Uint64("seed", 1, "decides the traffic, the adjustments and the faults; 0 picks one")
	faultCount    = flag.Int("faults", shortRun, "how many faults to cause")
	killsPerStage = flag.Int("kills", 1, "how often to kill `cdrctl run` in each of its stages")
	plantName     = flag.String("plant", "", "build the functions with this bug in them")
	tryPlants     = flag.Bool("plants", false, "show that a short run finds each planted bug")
)

const (
	// shortRun has room for every kind of fault.
	shortRun = 45
	// pace is the time that the functions get between two faults. No result depends on it.
	pace = 250 * time.Millisecond
	// patience only ends a run that hangs.
	patience = 4 * time.Minute
)

func TestMain(m *testing.M) {
	if folder := os.Getenv(brokerFolder); folder != "" {
		serveNATS(folder)
	}
	if flag.Parse(); *seed == 0 {
		*seed = uint64(time.Now().Unix())
	}
	Main(m)
}

func TestSoak(t *testing.T) {
	if *faultCount < shortRun {
		t.Fatalf("-faults must be at least %d", shortRun)
	}
	t.Logf("-seed %d -faults %d", *seed, *faultCount)
	s := newScript(*seed, *faultCount)
	r := newRun(deploy(t, s), s)
	for i := range s.steps {
		if r.take(i); s.steps[i].calm {
			r.calm()
		}
	}
	r.compare(r.finish())
	r.expectEveryKindStruck()
}
