//go:build linux

package soak

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/robfig/cron/v3"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

const endOfRun = math.MaxInt

// run plays a script on a deployment.
type run struct {
	*deployment
	*script
	step  int
	now   time.Time     // the script's time
	shift time.Duration // of all clocks from it

	js                        jetstream.JetStream
	publisher, poster, office *caller
	chore                     atomic.Pointer[string] // the one in hand
	lasting                   []lasting
	holdingTicks              bool
	heldTicks                 []catalog.Function

	mu     sync.Mutex
	struck map[string]int // by kind
}

// lasting is a fault that has yet to be mended.
type lasting struct {
	fault
	until int
	end   func()
}

func newRun(d *deployment, s *script) *run {
	r := &run{
		deployment: d, script: s, now: s.start, js: d.broker.connect(), publisher: d.newCaller(), poster: d.newCaller(), office: d.newCaller(),
		struck: map[string]int{},
	}
	d.t.Cleanup(func() {
		if d.t.Failed() {
			d.t.Logf("go test ./e2e/soak -run TestSoak -seed %d -faults %d -artifacts repeats this schedule, and keeps the logs:\n%s", *seed, *faultCount, s.schedule(r.step))
		}
	})
	r.await("every function listens", func() bool {
		return !slices.ContainsFunc(d.instances, func(p *instance) bool { return p.url.Load() == nil })
	})
	return r
}

// take plays one step.
func (r *run) take(i int) {
	step := r.steps[i]
	r.step = i
	r.mend(i)
	r.revive()
	before := r.now
	r.advance(step.at)
	for _, f := range step.faults {
		if f.trap != nil {
			f.trap.struck = func() { r.count(f.kind) }
			r.traps.add(f.trap)
		}
	}
	r.tickSchedules(before)
	r.publisher.add(func() { r.publish(r.js, step.inputs) })
	r.poster.add(func() { r.post(step.inputs) })
	for _, next := range step.chores {
		r.office.add(func() {
			r.chore.Store(&next.what)
			next.do(&clerk{r.deployment})
		})
	}
	// The work has just begun, so this lands in the middle of it.
	lead := upTo(r.random, 100*time.Second) / 1000
	time.Sleep(lead)
	for _, f := range step.faults {
		if f.trap == nil {
			r.cause(f)
		}
	}
	if time.Sleep(pace - lead); r.t.Failed() {
		r.t.FailNow()
	}
}

func (r *run) cause(f fault) {
	r.mendThose(func(l lasting) bool { return l.holds == f.holds })
	end := f.cause(r)
	r.lasting = append(r.lasting, lasting{f, r.step + f.steps, end})
	if r.advance(r.now); f.felt == nil {
		r.count(f.kind)
	}
}

// mend ends the faults whose time is up by the given step.
func (r *run) mend(step int) {
	r.mendThose(func(l lasting) bool { return l.until <= step && (l.felt == nil || l.felt(r)) })
}

func (r *run) mendThose(due func(lasting) bool) {
	r.lasting = slices.DeleteFunc(r.lasting, func(l lasting) bool {
		if !due(l) {
			return false
		}
		if l.felt != nil && l.felt(r) {
			r.count(l.kind)
		}
		l.end()
		return true
	})
}

func (r *run) count(kind string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.struck[kind]++
}

// advance sets the clocks. The script's own time never goes back.
func (r *run) advance(to time.Time) {
	if to.After(r.now) {
		r.now = to
	}
	r.setClocks(r.now.Add(r.shift))
}

// tickSchedules is cron since the given time.
func (r *run) tickSchedules(since time.Time) {
	for _, f := range catalog.All() {
		zone := map[bool]string{true: "Asia/Kabul", false: "UTC"}[f.Local]
		switch {
		case f.Schedule == "" || Must(cron.ParseStandard("CRON_TZ="+zone+" "+f.Schedule))(r.t).Next(since).After(r.now):
		case r.holdingTicks:
			r.heldTicks = append(r.heldTicks, f)
		default:
			pick(r.random, r.instancesOf(f)...).tick()
		}
	}
}

// await ends the lasting faults and waits, while the clocks go on and the given functions get ticks. Traps stay set.
func (r *run) await(what string, done func() bool, ticked ...catalog.Function) {
	creep, limit := retryWait, time.Now().Add(patience)
	if slices.ContainsFunc(ticked, func(f catalog.Function) bool { return f.Name == catalog.DeliverExport.Name }) {
		creep = 20 * time.Second // gets past the wait after a failed delivery, and yet never to the next day's end
	}
	for round := 0; ; round++ {
		r.mend(endOfRun)
		r.revive()
		if r.advance(r.now); r.t.Failed() {
			r.t.FailNow()
		} else if done() {
			return
		} else if time.Now().After(limit) {
			r.t.Fatalf("gave up waiting until %s\n%s", what, r.lastErrors())
		}
		r.advance(r.now.Add(creep))
		for _, f := range ticked {
			if p := r.instancesOf(f)[round/5%2]; round%5 == 0 && p.ticks.Load() == 0 {
				p.tick()
			}
		}
		time.Sleep(retryWait)
	}
}

func (r *run) lastErrors() string {
	var text strings.Builder
	if !r.office.idle() {
		fmt.Fprintln(&text, "the clerk is at:", *r.chore.Load())
	}
	for _, p := range r.instances {
		if line := p.lastError.Load(); line != nil {
			fmt.Fprint(&text, p.label, " ", *line)
		}
	}
	return text.String()
}

// expectEveryKindStruck keeps the soak from passing on faults that miss.
func (r *run) expectEveryKindStruck() {
	r.mu.Lock()
	defer r.mu.Unlock()
	total, text := 0, ""
	for _, name := range slices.Sorted(maps.Keys(r.struck)) {
		total, text = total+r.struck[name], text+fmt.Sprintf("\n%5d  %s", r.struck[name], name)
	}
	r.t.Logf("%d of %d faults struck:%s", total, *faultCount, text)
	r.traps.mu.Lock()
	defer r.traps.mu.Unlock()
	for _, left := range r.traps.set {
		r.t.Logf("no write came to %s %s", left.to, left.write)
	}
	for _, k := range kinds {
		if r.struck[k.name] == 0 {
			r.t.Errorf("never struck: %s", k.name)
		}
	}
}
