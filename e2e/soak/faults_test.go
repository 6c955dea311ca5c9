//go:build linux

package soak

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

// fault is one thing that goes wrong: a trap, or else a state that lasts.
type fault struct {
	kind, detail string
	trap         *trap

	holds string // what it is a state of. A later fault of the same ends this one
	steps int
	cause func(*run) (mend func())
	// felt, if set, makes it last until a function has met it.
	felt func(*run) bool
}

func (f fault) String() string {
	if f.trap != nil {
		return fmt.Sprint(f.kind, ": ", f.trap.write)
	}
	return fmt.Sprintf("%s (steps: %d)", join(f.kind, f.detail), f.steps)
}

// kind makes faults of one kind. Its weight is how often.
type kind struct {
	name   string
	weight int
	make   func(*dice) fault
}

type dice struct {
	*rand.Rand
	commits []write // those that are sure to come
}

var kinds = []kind{
	{"kill", 10, signalled(syscall.SIGKILL)},
	{"terminate", 2, signalled(syscall.SIGTERM)},
	{"freeze", 3, frozen},
	{"restart PostgreSQL", 1, databaseStopped(syscall.SIGINT)},
	{"crash PostgreSQL", 2, databaseStopped(syscall.SIGQUIT)},
	{"restart NATS", 1, brokerStopped(syscall.SIGTERM)},
	{"kill NATS", 1, brokerStopped(syscall.SIGKILL)},
	{"cut one link to PostgreSQL", 4, databaseCut},
	{"take locks away", 3, locksLost},
	{"cut S3", 2, cut(toS3)},
	{"cut Vault", 2, cut(toVault)},
	{"cut SFTP", 2, cut(toSFTP)},
	{"cut the HSM", 2, hsmCut},
	{lostCommit, 4, atCommit(beforeEffect, false)},
	{lostAnswer, 5, atCommit(afterEffect, false)},
	{"kill before a commit", 3, atCommit(beforeEffect, true)},
	{killedAfterCommit, 4, atCommit(afterEffect, true)},
	{"lose a write to S3", 2, atWrite(beforeEffect, objectWrites...)},
	{lostS3Answer, 3, atWrite(afterEffect, objectWrites...)},
	{"lose a request to Vault", 1, atWrite(beforeEffect, write{to: toVault})},
	{"lose an answer of Vault", 1, atWrite(afterEffect, write{to: toVault})},
	{"cut SFTP in an upload", 2, atWrite(afterEffect, write{to: toSFTP, object: uploading})},
	{"cut SFTP before a rename", 2, atWrite(beforeEffect, write{to: toSFTP, object: renaming})},
	{"cut SFTP after a rename", 2, atWrite(afterEffect, write{to: toSFTP, object: renaming})},
	{"fill PostgreSQL's disk", 1, diskFull(noGrowth)},
	{"fill PostgreSQL's disk, log and all", 1, diskFull(noWrites)},
	{"fill encode-tap's disk", 1, scratchFull},
	{"step all clocks forward", 1, clocksStepped(1)},
	{"step all clocks back", 2, clocksStepped(-1)},
	{"skew a function's clock", 4, functionSkewed},
	{"skew PostgreSQL's clock", 2, databaseSkewed},
	{"drop wake-ups", 2, wakeUpsHeld(0)},
	{"double wake-ups", 2, wakeUpsHeld(2)},
	{"reorder wake-ups", 2, wakeUpsHeld(1)},
}

const (
	lostCommit, lostAnswer, killedAfterCommit = "lose a commit", "lose a commit's answer", "kill after a commit"
	lostS3Answer                              = "lose an answer of S3"
)

func commit(f catalog.Function, table string) write { return write{toDatabase, f.Name, table} }

var (
	// dailyCommits come until the very end of a run, and choreCommits only while there are chores.
	dailyCommits = []write{
		commit(catalog.SealHour, "cdr.chains"), commit(catalog.SealHour, "cdr.rollups"), commit(catalog.SealHour, "cdr.volumes"),
		commit(catalog.EncodeTAP, "cdr.exports"), commit(catalog.SignExport, "cdr.export_signatures"),
		commit(catalog.DeliverExport, "cdr.delivery_steps"), commit(catalog.DeliverExport, "cdr.answers"),
		commit(catalog.AnchorDaily, ""), commit(catalog.VerifyChain, "cdr.verify_progress"), {toDatabase, "", "cdr.outbox"},
	}
	choreCommits = []write{
		commit(catalog.ProjectDLR, "cdr.records"), commit(catalog.ProjectDLR, "cdr.records"), commit(catalog.ProjectDLR, "cdr.records"),
		commit(catalog.ProjectDLR, "cdr.submissions"), commit(catalog.ProjectDLR, "cdr.parked"),
		commit(catalog.API, "cdr.records"), commit(catalog.API, "billing.movements"), commit(catalog.API, "cdr.jobs"), commit(catalog.API, "billing.pricing_tables"),
		commit(catalog.RerateCDR, "cdr.records"), commit(catalog.RerateCDR, "cdr.jobs"),
	}
	objectWrites = []write{
		{toS3, catalog.SealHour.Name, ""}, {toS3, catalog.EncodeTAP.Name, ""}, {toS3, catalog.SignExport.Name, ""}, {toS3, catalog.AnchorDaily.Name, ""},
	}
)

// openingFaults are set from the start, for the writes that matter most and those that come only once.
func openingFaults() []fault {
	at := func(kind string, w write, when moment) fault {
		return fault{kind: kind, trap: &trap{write: w, moment: when, deadly: kind == killedAfterCommit}}
	}
	return []fault{
		at(lostCommit, commit(catalog.ProjectDLR, "cdr.records"), beforeEffect),
		at(killedAfterCommit, commit(catalog.ProjectDLR, "cdr.records"), afterEffect),
		at(lostAnswer, commit(catalog.API, "cdr.records"), afterEffect),
		at(lostAnswer, commit(catalog.API, "billing.movements"), afterEffect),
		at(lostAnswer, commit(catalog.RerateCDR, "cdr.records"), afterEffect),
		at(lostAnswer, commit(catalog.IssueInvoices, "billing.periods"), afterEffect),
		at(lostCommit, commit(catalog.IssueInvoices, "billing.invoices"), beforeEffect),
		at(killedAfterCommit, commit(catalog.IssueInvoices, "billing.invoices"), afterEffect),
		at(lostS3Answer, write{toS3, catalog.ArchivePartition.Name, ""}, afterEffect),
		at(lostCommit, commit(catalog.ArchivePartition, "cdr.audit_entries"), beforeEffect),
		at(killedAfterCommit, commit(catalog.ArchivePartition, "cdr.audit_entries"), afterEffect),
	}
}

// writeFaults has each kind once, and then draws them by weight.
func (s *script) writeFaults() {
	once := slices.Clone(kinds)
	s.random.Shuffle(len(once), func(i, j int) { once[i], once[j] = once[j], once[i] })
	var weighted []kind
	for _, k := range kinds {
		weighted = append(weighted, slices.Repeat([]kind{k}, k.weight)...)
	}
	for i := range s.steps {
		k, d := pick(s.random, weighted...), &dice{s.random, dailyCommits}
		if i < len(once) {
			k = once[i]
		} else if i < len(s.steps)-faultsPerDay {
			d.commits = slices.Concat(dailyCommits, choreCommits)
		}
		f := k.make(d)
		f.kind, f.steps = k.name, 1+s.random.IntN(3)
		s.steps[i].faults = append(s.steps[i].faults, f)
	}
}

func atCommit(when moment, deadly bool) func(*dice) fault {
	return func(d *dice) fault {
		return fault{trap: &trap{write: pick(d.Rand, d.commits...), moment: when, deadly: deadly}}
	}
}

// atWrite kills the writer half of the time, or else its client's own retry would hide the fault.
func atWrite(when moment, writes ...write) func(*dice) fault {
	return func(d *dice) fault {
		return fault{trap: &trap{write: pick(d.Rand, writes...), moment: when, deadly: d.IntN(2) == 0}}
	}
}

// ofInstance is a fault of some instance. Those of project-dlr get more, since they are never idle.
func ofInstance(d *dice, part string, cause func(*instance) (mend func())) fault {
	f, number := pick(d.Rand, append(catalog.All(), catalog.ProjectDLR, catalog.ProjectDLR)...), d.IntN(2)
	label := fmt.Sprint(f.Name, "/", number+1)
	return fault{detail: label, holds: part + label, cause: func(r *run) func() { return cause(r.instancesOf(f)[number]) }}
}

func signalled(signal syscall.Signal) func(*dice) fault {
	return func(d *dice) fault {
		return ofInstance(d, "process", func(p *instance) func() {
			p.keptDown = true
			p.signal(signal)
			return func() { p.keptDown = false }
		})
	}
}

// frozen keeps its locks and its messages, or loses them to other faults and wakes up none the wiser.
func frozen(d *dice) fault {
	return ofInstance(d, "process", func(p *instance) func() {
		p.signal(syscall.SIGSTOP)
		return func() { p.signal(syscall.SIGCONT) }
	})
}

func databaseCut(d *dice) fault {
	return ofInstance(d, "link", func(p *instance) func() {
		p.links[toDatabase].setCut(true)
		return func() { p.links[toDatabase].setCut(false) }
	})
}

func databaseStopped(signal syscall.Signal) func(*dice) fault {
	return func(*dice) fault {
		return fault{holds: "PostgreSQL", cause: func(r *run) func() {
			r.db.stop(signal)
			return r.db.start
		}}
	}
}

func brokerStopped(signal syscall.Signal) func(*dice) fault {
	return func(*dice) fault {
		return fault{holds: "NATS", cause: func(r *run) func() {
			r.broker.stop(signal)
			return r.broker.start
		}}
	}
}

// everywhere is a fault that each instance meets.
func everywhere(holds string, set func(p *instance, on bool)) fault {
	return fault{holds: holds, cause: func(r *run) func() {
		setAll := func(on bool) {
			for _, p := range r.instances {
				set(p, on)
			}
		}
		setAll(true)
		return func() { setAll(false) }
	}}
}

func cut(to service) func(*dice) fault {
	return func(*dice) fault {
		return everywhere(string(to), func(p *instance, on bool) { p.links[to].setCut(on) })
	}
}

func hsmCut(*dice) fault { return everywhere("HSM", (*instance).setHSMAway) }

// locksLost has twins work at once, each sure that it is alone.
func locksLost(*dice) fault {
	return everywhere("locks", func(p *instance, on bool) {
		if p.Schedule != "" {
			p.losesLocks.Store(on)
			p.tick()
		}
	})
}

func scratchFull(*dice) fault {
	f := everywhere("scratch", func(p *instance, on bool) {
		if p.Name == catalog.EncodeTAP.Name {
			p.setDiskFull(on)
		}
	})
	f.felt = func(r *run) bool {
		return slices.ContainsFunc(r.instances, func(p *instance) bool { return p.lackedRoom.Load() })
	}
	return f
}

// diskFull waits until a write has been refused, since the next fault of the database ends it.
func diskFull(state int64) func(*dice) fault {
	return func(*dice) fault {
		return fault{holds: "PostgreSQL", cause: func(r *run) func() {
			r.mend(endOfRun)
			r.db.refused.Store(0)
			r.db.disk.Store(state)
			r.await("the full disk refuses a write", func() bool { return r.db.refused.Load() > 0 }, catalog.VerifyChain)
			return func() {
				if r.db.disk.Store(roomy); state == noWrites { // the server has given up, or is about to
					r.db.stop(syscall.SIGQUIT)
					r.db.start()
				}
			}
		}}
	}
}

// largestStep is such that two together leave no receipt a day ahead of a clock.
const largestStep = 6 * time.Hour

func stepping(by time.Duration, skew func(*run) *time.Duration) fault {
	return fault{detail: by.String(), cause: func(r *run) func() {
		*skew(r) = by
		return func() { *skew(r) = 0 }
	}}
}

func clocksStepped(direction int) func(*dice) fault {
	return func(d *dice) fault {
		f := stepping(time.Duration(direction)*(largestStep/2+upTo(d.Rand, largestStep/2)), func(r *run) *time.Duration { return &r.shift })
		f.holds = "clocks"
		return f
	}
}

func databaseSkewed(d *dice) fault {
	f := stepping(upTo(d.Rand, 2*largestStep)-largestStep, func(r *run) *time.Duration { return &r.dbClock.skew })
	f.holds = "PostgreSQL's clock"
	return f
}

func functionSkewed(d *dice) fault {
	by := upTo(d.Rand, 2*largestStep) - largestStep
	f := ofInstance(d, "clock", func(p *instance) func() {
		p.clock.skew = by
		return func() { p.clock.skew = 0 }
	})
	f.detail += " " + by.String()
	return f
}

// wakeUpsHeld holds back ticks and events, and then sends so many copies of each, the last first.
func wakeUpsHeld(copies int) func(*dice) fault {
	return func(*dice) fault {
		return fault{holds: "NATS", cause: func(r *run) func() {
			release := r.broker.divertEvents()
			r.holdingTicks = true
			return func() {
				events, ticks := release(), r.heldTicks
				r.holdingTicks, r.heldTicks = false, nil
				for _, event := range slices.Backward(slices.Repeat(events, copies)) {
					NoError(r.t, r.broker.conn.PublishMsg(event))
				}
				for i, f := range slices.Backward(slices.Repeat(ticks, copies)) {
					r.instancesOf(f)[i/len(ticks)].tick()
				}
			}
		}}
	}
}
